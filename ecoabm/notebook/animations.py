"""An animation that plays in a notebook."""

import html

from ecoabm._support import markup
from ecoabm.models import Animation
from ecoabm.notebook import card

#: A notebook keeps a copy of what it shows, so a larger file is only named.
_MOST_BYTES_SHOWN = 20e6
#: The pixels that the button and the slider take below an HTML animation.
_CONTROLS_HEIGHT = 40


def animation_player(animation: Animation) -> str | None:
    """Return HTML that holds the whole file and plays it, or None if the file is gone."""
    path = animation.path
    if not path.is_file():
        return None
    n_bytes = path.stat().st_size
    if n_bytes > _MOST_BYTES_SHOWN:
        facts = {
            "file": path,
            "frames": len(animation.times),
            "size": f"{n_bytes / 1e6:,.0f} MB, too large to play here; open the file",
        }
        return card.render("Animation", facts)

    content = path.read_bytes()
    ending = path.suffix.lower()
    if ending == ".gif":
        source = markup.data_url("image/gif", content)
        return f'<img src="{source}" alt="{markup.text(animation)}">'
    if ending == ".mp4":
        source = markup.data_url("video/mp4", content)
        return f'<video src="{source}" controls autoplay loop muted></video>'
    height = animation.size + _CONTROLS_HEIGHT
    return (
        f'<iframe srcdoc="{html.escape(content.decode())}" sandbox="allow-scripts" '
        f'width="{animation.size}" height="{height}" style="border:0"></iframe>'
    )
