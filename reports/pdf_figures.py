"""A matplotlib figure drawn straight onto a PDF page: vectors, and text in the page's fonts."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, weight_dict
from matplotlib.path import Path
from matplotlib.transforms import Transform
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import FILL_NON_ZERO, Canvas
from reportlab.platypus import Flowable

from reports import fonts
from reports.figures import RASTER_DPI, literal

_POINTS_PER_INCH = 72
_ASCENT, _DESCENT = 0.76, 0.21
_CAPS = {"butt": 0, "round": 1, "projecting": 2}
_JOINS = {"miter": 0, "round": 1, "bevel": 2}


def _font(properties: FontProperties) -> str:
    weight = properties.get_weight()
    heaviness = weight_dict[weight] if isinstance(weight, str) else weight
    return fonts.BOLD if heaviness >= 600 else fonts.REGULAR


class _Renderer(RendererBase):
    """matplotlib's drawing primitives on a ReportLab canvas. Hatching is not drawn."""

    def __init__(self, page: Canvas, width: float, height: float) -> None:
        super().__init__()
        self._page, self._size = page, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_image_magnification(self) -> float:
        return RASTER_DPI / _POINTS_PER_INCH

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return fonts.width(s, _font(prop), size), size * (_ASCENT + _DESCENT), size * _DESCENT

    def _outline(self, path: Path, transform: Transform, filled: bool) -> Any:
        outline, here = self._page.beginPath(), np.zeros(2)
        segments = path.iter_segments(
            transform,
            clip=None if filled else (0, 0, *self._size),
            simplify=path.should_simplify and not filled,
        )
        for points, code in segments:
            if code == Path.MOVETO:
                outline.moveTo(*points)
            elif code == Path.LINETO:
                outline.lineTo(*points)
            elif code == Path.CURVE3:
                control, end = points[:2], points[2:]
                outline.curveTo(*(here + 2 * control) / 3, *(end + 2 * control) / 3, *end)
            elif code == Path.CURVE4:
                outline.curveTo(*points)
            elif code == Path.CLOSEPOLY and outline.getCode():
                outline.close()
            here = points[-2:]
        return outline

    @contextmanager
    def _clipped(self, gc: GraphicsContextBase) -> Iterator[Canvas]:
        page = self._page
        page.saveState()
        if (box := gc.get_clip_rectangle()) is not None:
            frame = page.beginPath()
            frame.rect(*box.bounds)
            page.clipPath(frame, stroke=0)
        shape, transform = gc.get_clip_path()
        if shape is not None and transform is not None:
            outline = self._outline(cast(Path, shape), transform, filled=True)
            page.clipPath(outline, stroke=0)
        yield page
        page.restoreState()

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        outline = self._outline(path, transform, filled=rgbFace is not None)
        if not outline.getCode():
            return
        *edge, edge_alpha = gc.get_rgb()
        stroked = gc.get_linewidth() > 0 and edge_alpha > 0
        with self._clipped(gc) as page:
            if stroked:
                offset, dashes = gc.get_dashes()
                page.setStrokeColorRGB(*edge, alpha=edge_alpha)
                page.setLineWidth(gc.get_linewidth())
                page.setLineCap(_CAPS[gc.get_capstyle()])
                page.setLineJoin(_JOINS[gc.get_joinstyle()])
                page.setDash([] if dashes is None else np.ravel(dashes).tolist(), offset or 0)
            if rgbFace is not None:
                own_alpha = len(rgbFace) == 4 and not gc.get_forced_alpha()
                page.setFillColorRGB(
                    *rgbFace[:3], alpha=rgbFace[3] if own_alpha else gc.get_alpha()
                )
            filled = rgbFace is not None
            page.drawPath(outline, stroke=int(stroked), fill=int(filled), fillMode=FILL_NON_ZERO)

    def draw_image(
        self, gc: GraphicsContextBase, x: float, y: float, im: Any, transform: Any = None
    ) -> None:
        height, width = np.array(im.shape[:2]) / self.get_image_magnification()
        if height and width:
            picture = ImageReader(Image.fromarray(np.ascontiguousarray(im[::-1])))
            with self._clipped(gc) as page:
                page.drawImage(picture, x, y, width, height, mask="auto")

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        with self._clipped(gc) as page:
            page.translate(x, y)
            page.rotate(angle)
            page.setFillColorRGB(*gc.get_rgb()[:3], alpha=gc.get_rgb()[3])
            line = page.beginText()
            for font, piece in fonts.runs(s, _font(prop)):
                line.setFont(font, prop.get_size_in_points())
                line.textOut(piece)
            page.drawText(line)


class _Canvas(FigureCanvasBase):
    """Lets the figure's layout measure text with the fonts that will show it."""

    renderer: Any

    def get_renderer(self) -> Any:
        return self.renderer


class FigureFlowable(Flowable):
    """A figure at its own size, or shrunk to fit a box given in points."""

    def __init__(self, figure: Figure, most_width: float, most_height: float) -> None:
        super().__init__()
        self._figure = figure
        self._size = figure.get_size_inches() * _POINTS_PER_INCH
        self._scale = min(1.0, most_width / self._size[0], most_height / self._size[1])
        self.width, self.height = self._size * self._scale
        self.hAlign = "CENTER"

    def draw(self) -> None:
        figure = self._figure
        self.canv.scale(self._scale, self._scale)
        own_canvas, own_dpi = figure.canvas, figure.dpi
        try:
            canvas = _Canvas(figure)
            figure.dpi = _POINTS_PER_INCH
            width, height = figure.get_size_inches()
            vectors = _Renderer(self.canv, *self._size)
            canvas.renderer = MixedModeRenderer(figure, width, height, RASTER_DPI, vectors)
            with literal(figure):
                figure.draw(canvas.renderer)
        finally:
            figure.set_canvas(own_canvas)
            figure.dpi = own_dpi
