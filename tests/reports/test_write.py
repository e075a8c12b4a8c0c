import base64
import re
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader

import reports
from reports import Document, Facts, Figure, Note, Paragraph, Section, Table, plots

NAMES = [
    "<script>alert(1)</script>",
    '<img src="x"/> & <b',
    r"$\nosuch{$ 5$",
    "Ωμέγα Иванов Łódź",
    "患者",
    "さくら",
    "환자",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def figure_text(self):
        images = [base64.b64decode(x.split(",")[1]) for x in self.links if x.startswith("data:")]
        return "".join("".join(ElementTree.fromstring(svg).itertext()) for svg in images)


def pdf_pages(document, folder):
    reports.write(document, folder / "r.pdf")
    return [page.extract_text() for page in PdfReader(folder / "r.pdf").pages]


def html_page(document, folder):
    reports.write(document, folder / "r.html")
    return Page(folder / "r.html")


def holding(*blocks):
    return Document("Title", [Section("Part", blocks)], notice="For research only.")


def labelled(name):
    figure, axes = plots.new_figure()
    axes.bar([name], [1], label=name)
    axes.set(title=name, yscale="log", ylim=(0.1, 100))
    axes.legend()
    return Figure(figure)


def everywhere(name):
    table = Table(pd.DataFrame({name: [name]}), name)
    blocks = [Paragraph(name), Note(name), Facts({name: name}), table]
    return Document(name, [Section(name, blocks)], subtitle=name, notice=name)


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text_in_every_block(name, tmp_path):
    page = html_page(everywhere(name), tmp_path)
    assert page.text.count(name) == 12
    assert not page.tags & {"script", "img", "b"}
    assert pdf_pages(everywhere(name), tmp_path)[0].count(name) == 12


def test_names_stay_text_in_figures(tmp_path):
    name = " ".join(NAMES[1:])
    document = holding(labelled(name))
    drawn = html_page(document, tmp_path).figure_text
    printed = "".join(pdf_pages(document, tmp_path)[0].split())
    assert drawn.count(name) == printed.count("".join(name.split())) == 3
    assert "mathdefault" not in drawn + printed


def test_unprintable_letters_are_marked(tmp_path):
    name = "a\x00b\udce9 ह"
    document = holding(Paragraph(name), labelled(name))
    assert "a\ufffdb\ufffd ह" in html_page(document, tmp_path).figure_text
    assert pdf_pages(document, tmp_path)[0].count("a\ufffdb\ufffd [U+0939]") == 4


def test_html_needs_nothing_outside_itself(tmp_path):
    page = html_page(holding(labelled("a")), tmp_path)
    assert [link[:5] for link in page.links] == ["data:"]
    assert not re.search(r"https?:|url\(|@import", (tmp_path / "r.html").read_text("utf-8"))


def test_long_table_repeats_its_header_under_the_notice(tmp_path):
    frame = pd.DataFrame({"record": [f"r{i:03}" for i in range(200)], "rho": 0.5})
    pages = pdf_pages(holding(Table(frame, "All.")), tmp_path)
    assert len(pages) > 2
    for number, text in enumerate(pages, 1):
        assert "For research only." in text and f"Page {number}" in text and "record" in text
    assert re.findall(r"r\d{3}", "".join(pages)) == list(frame.record)


def test_wide_table_stays_on_the_page(tmp_path):
    frame = pd.DataFrame({"record": ["x" * 90]} | {f"column_{i}": [i + 0.25] for i in range(40)})
    reports.write(holding(Table(frame)), tmp_path / "r.pdf")
    starts = {}
    for page in PdfReader(tmp_path / "r.pdf").pages:
        page.extract_text(
            visitor_text=lambda text, cm, tm, *_: starts.update({text.strip(): cm[4] + tm[4]})
        )
    assert all(f"column_{i}" in " ".join(starts) for i in range(40))
    assert max(starts.values()) < 595 - 48


def test_blocks_taller_than_a_page_are_split(tmp_path):
    text = "word " * 2500
    table = Table(pd.DataFrame({"a": [1], "b": [text]}))
    pages = pdf_pages(holding(Note(text), Facts({"a": text}), table), tmp_path)
    assert "".join(pages).count("word") == 7500


def test_values_are_rounded_by_column_and_captions_numbered(tmp_path):
    frame = pd.DataFrame(
        {"rho": [0.98765, np.nan], "ms": [12.34, -0.01], "n": [3.0, 40.0], "ok": [True, False]},
        index=["ridge", "lasso"],
    )
    empty = [Table(pd.DataFrame()), Table(frame[:0]), Facts({})]
    document = holding(*empty, Table(frame, "One."), Table(frame, "Two."))
    assert "ridge0.98812.33yes\nlasso–0.040no" in html_page(document, tmp_path).text
    text = " ".join(pdf_pages(document, tmp_path)[0].split())
    assert "Table 2. Two. rho ms n ok ridge 0.988 12.3 3 yes" in text


def test_dense_figures_stay_small(tmp_path):
    figure, (left, right) = plots.new_figure(1, 2)
    left.pcolormesh(np.add.outer(np.arange(400), np.arange(400)))
    right.scatter(*np.random.default_rng(0).normal(size=(2, 20_000)))
    for name in ("r.pdf", "r.html"):
        reports.write(holding(Figure(figure)), tmp_path / name)
        assert (tmp_path / name).stat().st_size < 500_000
    assert len(PdfReader(tmp_path / "r.pdf").pages[0].images) == 2


def test_unknown_ending_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.html or \.pdf"):
        reports.write(holding(), tmp_path / "r.docx")


def test_versions_name_the_libraries():
    assert f"numpy {np.__version__}" in reports.versions_section(["absent"]).blocks[0].text


def test_import_is_light():
    check = "import reports, sys; assert not {'matplotlib', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_bland_altman_gives_the_limits_of_agreement():
    _, axes = plots.new_figure()
    limits = plots.bland_altman(axes, [1, 2, 3, np.nan], [2, 4, 6, 1])
    assert limits == pytest.approx((2, 0.04, 3.96))
    assert np.isnan(plots.bland_altman(axes, [], [])).all()
    plots.bland_altman(axes, [0.3, 0.6, 0.9], [0.1 + 0.2, 0.2 + 0.4, 0.3 * 3])
    assert axes.texts[-1].get_text() == "bias 0, limits 0 to 0"


def test_box_plot_sets_outliers_apart():
    _, axes = plots.new_figure()
    plots.box_plot(axes, {"a": [1, 2, 3, 4, 5, 50, np.nan], "none": []})
    whiskers, median, outliers = (list(line.get_xdata()) for line in axes.lines)
    assert (whiskers, median, outliers) == ([1, 5], [3.5, 3.5], [50])
