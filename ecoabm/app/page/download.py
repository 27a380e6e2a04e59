"""A button that downloads a file, made when it is clicked.

Solara's own keeps the click as state, which a render can undo. Here the click and the file are
messages.
"""

from collections.abc import Callable
from typing import Any

import ipyvue
import solara
import traitlets

from ecoabm.app.page.saving import Download

_TEMPLATE = """
<template>
  <v-btn color="primary" outlined @click="request()">{{ label }}</v-btn>
</template>
<script>
module.exports = {
  methods: {
    jupyter_deliver(name, parts) {
      const link = document.createElement("a");
      link.download = name;
      link.href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 60000);
    },
  },
};
</script>
"""


class _Button(ipyvue.VueTemplate):
    template = traitlets.Unicode(_TEMPLATE).tag(sync=True)
    label = traitlets.Unicode().tag(sync=True)
    make = traitlets.Callable()

    def vue_request(self, _: Any) -> None:
        """Answer the template's ``request()`` by calling its ``jupyter_deliver``."""
        file = self.make()
        self.send({"method": "deliver", "args": [file.name]}, [file.content])


@solara.component
def DownloadButton(label: str, make: Callable[[], Download]) -> None:
    """A button that calls ``make`` at each click, and downloads the file that it returns."""
    _Button.element(label=label, make=make)
