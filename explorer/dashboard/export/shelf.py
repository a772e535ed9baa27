"""One step's figures and their arrays, each kept once and compressed. ``blocks.js`` reads them."""

import io
import json
import re
import wave
import zlib
from base64 import b64decode
from typing import Any

import numpy as np

from explorer.arrays import Array
from explorer.data.json_file import strict_json
from explorer.plots.drawing.canvas import described
from explorer.plots.drawing.chart import Chart

_EXACT_COUNT = 64
"""Arrays up to this length, such as bars and marks, are kept to the last bit."""
_CURVE_BITS = 12
"""Of a curve's values, which are right to 1 part in 8,000 both of themselves and of the curve's range."""
_PICTURE_BITS = 9
"""Of a picture's, which are right to 1 part in 1,000."""
_SOUND = re.compile(r'src="data:audio/wav;base64,([^"]*)"')


def _rounded(values: Array, bits: int) -> Array:
    """With zeros in the bits that no screen shows, and in single precision where that loses nothing more."""
    finite = values[np.isfinite(values)].astype(float)
    if values.dtype == np.uint8 or values.size <= _EXACT_COUNT or not finite.any():
        return values
    largest = np.abs(finite).max()
    bits += int(np.clip(np.ceil(np.log2(largest / (np.ptp(finite) or largest))), 0, 40))
    fraction, exponent = np.frexp(values.astype(float))
    rounded = np.ldexp(np.rint(np.ldexp(fraction, bits + 1)), exponent - bits - 1)
    with np.errstate(over="ignore"):
        single = rounded.astype(np.float32)
    return single if np.array_equal(single, rounded, equal_nan=True) else rounded


def _planes(values: Array) -> bytes:
    """All first bytes, then all second ones, each as its step from the last: smooth data become runs."""
    planes = np.ascontiguousarray(values).reshape(-1).view(np.uint8).reshape(-1, values.itemsize).T
    return np.diff(planes, prepend=np.uint8(0)).tobytes()


def _in_eight_bits(sound: bytes) -> Array:
    stream = io.BytesIO()
    with wave.open(io.BytesIO(sound)) as source, wave.open(stream, "wb") as file:
        samples = np.frombuffer(source.readframes(source.getnframes()), np.int16)
        file.setparams(source.getparams()._replace(sampwidth=1))
        file.writeframes(np.clip(np.rint(samples / 256) + 128, 0, 255).astype(np.uint8).tobytes())
    return np.frombuffer(stream.getvalue(), np.uint8)


class Shelf:
    """Figures and arrays go by their numbers."""

    def __init__(self) -> None:
        self.size = 0
        """About the bytes that they take once compressed."""
        self._figures: dict[str, int] = {}
        self._arrays: dict[tuple[str, int, bytes], int] = {}
        self._last_figures = b""

    def array(self, values: Array, bits: int = _CURVE_BITS) -> int:
        values = _rounded(values, bits)
        key = (values.dtype.name, values.size, _planes(values))
        if key not in self._arrays:
            self._arrays[key] = len(self._arrays)
            self.size += len(zlib.compress(key[2], 3))
        return self._arrays[key]

    def figure(self, figure: dict[str, Any]) -> int:
        text = json.dumps(figure, default=lambda value: value.tolist())
        if text not in self._figures:
            self._figures[text] = len(self._figures)
            packer = zlib.compressobj(zdict=self._last_figures or b" ")
            self.size += len(packer.compress(text.encode()) + packer.flush())
            self._last_figures = (self._last_figures + text.encode())[-30_000:]
        return self._figures[text]

    def chart(self, chart: Chart, **more: Any) -> dict[str, Any]:
        """Its description, which names its arrays by their numbers here."""
        description, arrays = described(chart, "light", 13)
        for layer in description["layers"]:
            bits = _PICTURE_BITS if layer["kind"] == "image" else _CURVE_BITS
            layer["keys"] = {name: self.array(arrays[key], bits) for name, key in layer["keys"].items()}
        if scale := description["scale"]:
            scale["palette"] = self.array(arrays[scale["palette"]])
        return description | more

    def words(self, html: str) -> str:
        """With its sounds set aside as arrays."""
        return _SOUND.sub(lambda found: f'data-sound="{self.array(_in_eight_bits(b64decode(found[1])))}"', html)

    def block(self, step: dict[str, Any]) -> bytes:
        """Compressed: the length of a JSON header, the header, and the arrays."""
        arrays = [(kind, count) for kind, count, _ in self._arrays]
        header = strict_json(step | {"figures": list(map(json.loads, self._figures)), "arrays": arrays}, None).encode()
        return zlib.compress(len(header).to_bytes(4, "little") + header + b"".join(key[2] for key in self._arrays), 7)
