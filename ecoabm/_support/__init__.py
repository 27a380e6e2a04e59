"""What every package needs: checks of arguments, seeds, memory limits, threads and escaping."""
