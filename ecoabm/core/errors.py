"""What users see when a rule does not compile."""


class CompileError(TypeError):
    """A rule uses Python that the fast backend cannot compile."""


class ForeignRandomnessError(CompileError):
    """A rule does not compile, because it draws random numbers that the seed does not fix."""


class CompileWarning(UserWarning):
    """A rule did not compile, so it runs on Mesa agents, which is much slower."""
