import io
import struct
import warnings
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from saved_files import edited, edits_of, pgm, room, write_map

from clmdp_ros.errors import InputError, InputWarning
from clmdp_ros.scenario.map_file import load_map, read_map, read_mask, save_mask
from clmdp_ros.scenario.occupancy import OccupancyMap

pytestmark = pytest.mark.filterwarnings("error::clmdp_ros.errors.InputWarning")

GREYS = np.array([[0, 254, 205], [32, 10, 255]], dtype=np.uint8)
VALUES = [[100, 100, 0], [100, 0, -1]]
WIDE = GREYS.astype(np.uint16) * 257


def encoded(image, kind, **options):
    buffer = io.BytesIO()
    image.save(buffer, kind, **options)
    return buffer.getvalue()


def png(width, height, depth, rows):
    """A grey PNG, built by hand because older Pillow writes no 16-bit ones from arrays."""
    header = struct.pack(">IIBBBBB", width, height, depth, 0, 0, 0, 0)
    chunks = (b"IHDR" + header, b"IDAT" + zlib.compress(rows), b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def load_image(folder, content, **keys):
    (folder / "picture.png").write_bytes(content)
    return load_map(write_map(folder, image="picture.png", **keys)).values


IMAGES = {
    "binary PGM": pgm(GREYS),
    "PGM with comments": b"P5\n# CREATOR: an editor\n3 # wide\n2\n#\n255\n" + GREYS.tobytes(),
    "PGM with Windows line ends": b"P5\r\n3 2\r\n255\r\n" + GREYS.tobytes(),
    "ASCII PGM": b"P2\r\n# one\r\n3 2 255\r\n0 254 205 # two\r\n32\t010\r\n255\r\n",
    "12-bit PGM": b"P2 3 2 4095 0 4079 3292 514 161 4095",
    "16-bit PGM": b"P5 3 2 65535\n" + WIDE.astype(">u2").tobytes(),
    "colour PPM": b"P6 3 2 255\n" + GREYS.repeat(3).tobytes(),
    "16-bit PNG": png(3, 2, 16, b"".join(b"\0" + row.astype(">u2").tobytes() for row in WIDE)),
    **{
        f"{mode} {kind}": encoded(Image.fromarray(GREYS).convert(mode), kind)
        for kind, modes in (("PNG", ("L", "LA", "RGB", "RGBA", "P")), ("BMP", ("L", "RGB", "P")))
        for mode in modes
    },
}


@pytest.mark.parametrize("form", IMAGES)
def test_every_image_form_gives_the_same_map_with_the_bottom_row_first(tmp_path, form):
    assert load_image(tmp_path, IMAGES[form]).tolist() == VALUES


def test_a_pixel_that_looks_like_white_space_is_still_a_pixel(tmp_path):
    assert load_image(tmp_path, pgm([[10, 35, 32]]), mode="raw").tolist() == [[10, 35, 32]]


@pytest.mark.parametrize(
    ("keys", "greys", "values"),
    [
        ({}, [89, 90, 205, 206], [100, -1, -1, 0]),
        ({"negate": 1}, [49, 50, 165, 166], [0, -1, -1, 100]),
        ({"negate": True, "mode": "TRINARY"}, [0, 255], [0, 100]),
        ({"negate": 2}, [0, 255], [0, 100]),
        ({"negate": 1, "free_thresh": 0.4, "occupied_thresh": 0.6}, [102, 153], [0, 100]),
        ({"mode": "scale"}, [89, 128, 180, 254], [100, 67, 22, 0]),
        ({"mode": "scale", "free_thresh": 0, "occupied_thresh": 1}, [254, 191, 127], [0, 25, 50]),
        ({"mode": "raw", "negate": 1}, [0, 57, 100, 101, 255], [0, 57, 100, -1, -1]),
    ],
)
def test_modes_and_thresholds(tmp_path, keys, greys, values):
    assert load_image(tmp_path, pgm([greys]), **keys).tolist() == [values]


def test_colours_are_weighted_by_brightness(tmp_path):
    colours = np.array([[[255, 0, 0], [0, 100, 0], [0, 0, 255], [100, 100, 100]]], dtype=np.uint8)
    image = encoded(Image.fromarray(colours), "PNG")
    assert load_image(tmp_path, image, mode="raw").tolist() == [[76, 58, 29, 100]]


@pytest.mark.parametrize(("mode", "values"), [("trinary", [100, -1]), ("raw", [0, 0])])
def test_any_transparency_is_unknown_except_in_raw_mode(tmp_path, mode, values):
    image = Image.fromarray(np.array([[[0, 0, 0, 255], [0, 0, 0, 254]]], dtype=np.uint8))
    assert load_image(tmp_path, encoded(image, "PNG"), mode=mode).tolist() == [values]


def test_a_transparent_palette_entry_is_unknown(tmp_path):
    image = encoded(Image.fromarray(GREYS).convert("P"), "PNG", transparency=254)
    assert load_image(tmp_path, image).tolist() == [[100, 100, 0], [100, -1, -1]]


def test_names_with_spaces_and_accents_and_keys_of_other_tools(tmp_path):
    loaded = load_map(write_map(tmp_path, GREYS, "étage 2", origin=[-1, 2.5, 0], saved_by="slam"))
    assert (loaded.values.tolist(), loaded.resolution, loaded.origin) == (VALUES, 0.05, (-1, 2.5))


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"free_thresh": 0.25}, "1 grey pixels read as floor.*free_thresh: 0.196"),
        ({"origin": [0, 0, 1.0]}, "origin: the yaw of 1 is ignored.*Set it to 0"),
        ({"free_thresh": 0.65, "occupied_thresh": 0.196}, "can turn walls into floor"),
        *(
            ({"origin": [0, 0, yaw]}, "yaw of .* is read as 0. Write 0")
            for yaw in ("-nan", "nan", float("nan"), "-nan(ind)")
        ),
        *(
            ({"image": folder + "map.pgm"}, "Nav2 needs image: map.pgm")
            for folder in (
                "/home/nobody/maps/",
                "~/nowhere/",
                "D:\\maps\\",
                "package://bot/",
                "../old/",
            )
        ),
        ({"mod": "scale"}, "Did you mean 'mode'"),
    ],
)
def test_warnings_give_the_cure(tmp_path, keys, warning):
    write_map(tmp_path, GREYS)
    with pytest.warns(InputWarning, match=warning):
        assert load_map(write_map(tmp_path, **keys)).origin == (0, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"negate": None}, "'negate' is missing"),
        ({"resolution": None, "resolutoin": 0.05}, "Did you mean 'resolution'"),
        ({"resolution": 0}, "resolution: 0 is out of range"),
        ({"resolution": float("nan")}, "resolution: '.nan' is not a finite number"),
        ({"origin": [0, 0]}, r"origin: needs the form \[x, y, yaw\]"),
        ({"origin": ["nan", 0, "nan"]}, "'nan' is not a finite number"),
        ({"image": "/home/nobody/other.pgm"}, "no such file"),
        ({"mode": "binary"}, "unknown mode 'binary'"),
        ({"image": "Map.PGM"}, "image: .*no such file. Did you mean 'map.pgm'"),
    ],
)
def test_mistakes_name_the_file_and_the_key(tmp_path, keys, message):
    write_map(tmp_path, GREYS)
    with pytest.raises(InputError, match=f"map.yaml.*{message}"):
        load_map(write_map(tmp_path, **keys))


@pytest.mark.parametrize("form", IMAGES)
def test_a_truncated_image_is_refused(tmp_path, form):
    content = IMAGES[form]
    end = content.index(b"IDAT") + 8 if "PNG" in form else -7
    with pytest.raises(InputError, match=r"picture\.png: the image is truncated"):
        load_image(tmp_path, content[:end])


@pytest.mark.parametrize(
    "content", [b"P5 99999 99999 255\n", png(9000, 9000, 8, b""), png(10**6, 10**6, 8, b"")]
)
def test_too_many_pixels_are_refused_from_the_header_alone(tmp_path, content):
    with pytest.raises(InputError, match="limit of 64,000,000 pixels"):
        load_image(tmp_path, content)


@settings(max_examples=200)
@given(st.sampled_from(list(IMAGES)), st.integers(0, 70), st.integers(0, 3), st.binary(max_size=3))
def test_a_damaged_image_gives_a_map_or_a_clear_error(tmp_path_factory, form, at, cut, inserted):
    content = IMAGES[form][:at] + inserted + IMAGES[form][at + cut :]
    try:
        outcome = set(load_image(tmp_path_factory.getbasetemp(), content).ravel()) <= {-1, 0, 100}
    except InputError as error:
        outcome = "picture.png: " in str(error)
    assert outcome


MAP_TEXT = """image: /old/map.pgm
mode: scale
resolution: 0.05
origin: [0, 0, -nan]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
"""


@settings(max_examples=200)
@given(edits_of(MAP_TEXT))
def test_an_edited_map_file_gives_a_map_or_a_clear_error(tmp_path_factory, edits):
    path = write_map(tmp_path_factory.getbasetemp(), GREYS)
    path.write_text(edited(MAP_TEXT, edits), encoding="utf-8")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            loaded = load_map(path)
        outcome = np.isfinite(loaded.origin).all() and (not loaded.doubt or loaded.doubt.cure)
    except InputError as error:
        outcome = "map.yaml" in str(error)
    assert outcome


@pytest.mark.parametrize("values", [VALUES, [[0, 1, 37], [99, 100, -1]]])
def test_a_saved_mask_reads_back(tmp_path, values):
    save_mask(tmp_path / "é #1.yaml", OccupancyMap(np.array(values, np.int8), 1e-3, (-1e-5, 2.0)))
    loaded = load_map(tmp_path / "é #1.yaml")
    assert (loaded.values.tolist(), loaded.resolution, loaded.origin) == (values, 1e-3, (-1e-5, 2))


@pytest.fixture
def greys():
    greys = room(10, 12)
    greys[1:3, 1:3] = 205
    return greys


def painted_pixels(folder, mask):
    values = read_mask(folder / mask, read_map(folder / "map.yaml")).values
    return np.argwhere(values[::-1] > 0).tolist()


@pytest.mark.parametrize(
    ("paint", "keys"), [(0, {}), (204, {"mode": "scale", "free_thresh": 0, "occupied_thresh": 1})]
)
def test_a_nav2_mask_over_the_map_leaves_out_its_walls_and_grey(tmp_path, greys, paint, keys):
    write_map(tmp_path, greys)
    greys[5, 6] = paint
    write_map(tmp_path, greys, "mask", **keys)
    assert painted_pixels(tmp_path, "mask.yaml") == [[5, 6]]


def test_black_paint_counts_on_a_map_whose_floor_is_black(tmp_path):
    write_map(tmp_path, [[0, 0]], negate=1)
    write_map(tmp_path, [[0, 255]], "mask")
    assert painted_pixels(tmp_path, "mask.yaml") == [[0, 0]]


@pytest.mark.parametrize("paint", [(0, 0, 0), (255, 0, 0), (255, 255, 0), (200, 200, 200)])
@pytest.mark.parametrize("sheet", ["copy", "white", "transparent"])
def test_a_bare_image_is_a_mask_in_any_colour(tmp_path, greys, sheet, paint):
    write_map(tmp_path, greys)
    image = Image.fromarray(greys).convert("RGBA")
    if sheet != "copy":
        image = Image.new("RGBA", image.size, "white" if sheet == "white" else (0, 0, 0, 0))
    image.putpixel((6, 5), (*paint, 255))
    image.save(tmp_path / "mask.PNG")
    assert painted_pixels(tmp_path, "mask.PNG") == [[5, 6]]


def test_a_white_zone_on_black_gets_a_warning(tmp_path, greys):
    write_map(tmp_path, greys)
    sheet = np.zeros_like(greys)
    sheet[4:6, 4:6] = 255
    (tmp_path / "mask.pgm").write_bytes(pgm(sheet))
    with pytest.warns(InputWarning, match="black is read as the zone.*invert"):
        assert [4, 4] not in painted_pixels(tmp_path, "mask.pgm")


def test_an_image_given_as_the_map_points_to_a_file_that_exists(tmp_path, greys):
    with pytest.raises(InputError, match=r"Name the map's YAML file$"):
        load_map(tmp_path / "map_rotated.png")
    write_map(tmp_path, greys)
    with pytest.raises(InputError, match=r"which may be map\.yaml"):
        load_map(tmp_path / "map_rotated.png")


def test_a_bare_image_of_another_size_is_refused(tmp_path, greys):
    write_map(tmp_path, greys)
    (tmp_path / "mask.pgm").write_bytes(pgm(GREYS))
    with pytest.raises(InputError, match="has 3 x 2 pixels, and the map 12 x 10"):
        painted_pixels(tmp_path, "mask.pgm")


@pytest.mark.parametrize(
    ("name", "kind", "paints"),
    [("depot", "speed", (127, 191)), ("warehouse", "speed", (204,)), ("depot", "keepout", (0,))],
)
def test_stock_masks_cover_what_was_painted(shared, name, kind, paints):
    folder = shared / "maps" / f"nav2_{name}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The depot's unexplored grey reads as floor.
        floor = read_map(folder / f"{name}.yaml")
    mask = read_mask(folder / f"{name}_{kind}.yaml", floor)
    painted = np.isin(np.asarray(Image.open(folder / f"{name}_{kind}.pgm"))[::-1], paints)
    open_floor = floor.map.values == 0
    assert (painted & open_floor).any()
    assert np.array_equal((mask.values > 0)[open_floor], painted[open_floor])
