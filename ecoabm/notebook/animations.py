"""An animation that plays in a notebook."""

import html

from ecoabm._support import markup
from ecoabm.models import Animation
from ecoabm.notebook import card

#: A notebook keeps a copy of what it shows, so a larger file is only named.
_MOST_BYTES_SHOWN = 20e6
_CONTROLS_HEIGHT = 40


def animation_player(animation: Animation) -> str | None:
    """Return HTML that holds the whole file and plays it, or None if the file is gone."""
    if not animation.path.is_file():
        return None
    if (n_bytes := animation.path.stat().st_size) > _MOST_BYTES_SHOWN:
        size = f"{n_bytes / 1e6:,.0f} MB, too large to play here; open the file"
        return card.render(
            "Animation", {"file": animation.path, "frames": len(animation.times), "size": size}
        )
    content, ending = animation.path.read_bytes(), animation.path.suffix.lower()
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
