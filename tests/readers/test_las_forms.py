import logging

import numpy as np
import pytest
from test_las import MD, VP, las

import basincvm as cvm

DT = {"DT.US/F": 304800 / VP}
PLAIN = las(DT | {"RHOB.G/C3": 0 * VP + 2.3})
HEAD, BODY = PLAIN.split("~A\n")
LAS3 = (
    HEAD.replace("2.0", "3.0")
    .replace("~W\n", "DLM. COMMA :\n~W\n")
    .replace("~C", "~Log_Definition")
    + "NOTE. : {S}\n~Core_Definition\nTOP.M :\n~Core_Data | Core_Definition\n5\n"
    + "~Log_Data | Log_Definition\n"
    + BODY.replace(" ", ",").replace("\n", ',"sand, fine"\n')
    + "~Tops_Data\nA,1\n"
)


@pytest.mark.parametrize(
    "text",
    [
        LAS3,
        HEAD + "~A\n" + BODY.replace(" ", ","),
        HEAD + "~A\n" + BODY.replace(" ", ", "),
        HEAD + "~A\n" + BODY.replace(".", ","),
        HEAD + "~A DEPT DT RHOB\n# a remark\n" + BODY + "~Other\nlate\n",
        PLAIN.replace(" 2.300000", "-999.25", 1),
        PLAIN.replace("2.300000", "(null)", 1),
        PLAIN.replace("2.300000", "-1.#IND", 1),
        las(DT, "DEPT..1IN", MD / 0.00254),
        las({"DT.US/F": 500000 / VP, "DTCO.US/F": 304800 / VP}).replace(
            "F : synthetic", "F : Shear", 1
        ),
    ],
    ids=range(10),
)
def test_the_same_log_in_rarer_forms(write, text):
    log = cvm.read_sonic(write("a.las", text))
    np.testing.assert_allclose([log.md, log.vp], [MD, VP], rtol=1e-6)


def test_a_lost_column_is_found_whatever_is_logged(write, caplog):
    caplog.set_level(logging.CRITICAL, "lasio")
    path = write("a.las", las(DT | {"GR.API": 0 * VP + 70}).replace("DT.US", "CALI.IN :\nDT.US"))
    with pytest.raises(cvm.InputError, match="do not match.*line 13 has 3 values, for 4 curves"):
        cvm.read_sonic(path)
    with pytest.raises(cvm.InputError, match="line 12: curve RHOB holds text, '2.3x'"):
        cvm.read_sonic(write("a.las", PLAIN.replace("2.300000", "2.3x", 1)))


@pytest.mark.parametrize("name", ["1.10", "0042", "12E3", "7,10"])
def test_a_name_that_looks_like_a_number_stays_as_written(write, name):
    assert cvm.read_sonic(write("a.las", PLAIN.replace("Å-1", name))).well == name


def test_a_sonic_is_known_by_its_unit_and_description(write):
    curves = {"PSLW.US/F": 304800 / VP, "SSLW.US/F": 2 * 304800 / VP, "MSLW.US/F": 0 * VP + 189}
    text = las(curves)
    for words in ("Compressional slowness", "Shear slowness", "Mud slowness"):
        text = text.replace("F : synthetic", f"F : {words}", 1)
    with pytest.warns(cvm.BasinCVMWarning, match="take .SLW for v., by its unit and description"):
        log = cvm.read_sonic(write("a.las", text))
    np.testing.assert_allclose([log.vp, log.vs], [VP, VP / 2], rtol=1e-6)
    path = write("a.las", text.replace("Mud", "Compressional"))
    with pytest.raises(cvm.InputError, match=r"curves=\{'vp'"):
        cvm.read_sonic(path)
    np.testing.assert_allclose(cvm.read_sonic(path, curves={"vp": "PSLW"}).vp, VP, rtol=1e-6)


def test_a_vertical_index_is_not_taken_for_md(write):
    subsea, tvd = write("a.las", las(DT, "TVDSS.M")), write("b.las", las(DT, "TVD.M", MD + 300))
    with pytest.raises(cvm.InputError, match="needs kb= or wells="):
        cvm.read_sonic(subsea)
    slanted = cvm.Well("A", 0, 0, 300, md=[0, 3000], inclination=60, azimuth=90)
    for path in (subsea, tvd):
        with pytest.warns(cvm.BasinCVMWarning, match="taken to be vertical"):
            log = cvm.read_sonic(path, kb=300)
        np.testing.assert_allclose([log.z, log.md], [-MD, MD + 300])
        log = cvm.read_sonic(path, wells=slanted)
        np.testing.assert_allclose([log.z, log.md], [-MD, 2 * (MD + 300)])
    log = cvm.read_sonic(write("c.las", las(DT | {"MD.M": 1.5 * MD}, "TVDSS.M")))
    np.testing.assert_allclose([log.z, log.md], [-MD, 1.5 * MD])


@pytest.mark.parametrize("values", [0 * MD + 350, MD - 30])
def test_a_curve_that_does_not_fall_is_no_elevation(write, values):
    path = write("a.las", las(DT | {"ELEV.M": values}))
    with pytest.warns(cvm.BasinCVMWarning, match="ELEV that is no elevation"):
        assert cvm.read_sonic(path).z is None
    with pytest.raises(cvm.InputError, match="does not fall with depth"):
        cvm.read_sonic(path, curves={"z": "ELEV"})


@pytest.mark.parametrize(
    ("unit", "metres"), [("m", 1), ("ft", 0.3048), ("cm", 0.01), ("0.1in", 0.00254)]
)
def test_each_unit_offered_for_the_depth_works(write, unit, metres):
    path = write("a.las", las(DT, "DEPT.", MD / metres))
    with pytest.raises(cvm.InputError, match=f"{unit!r}.* with units="):
        cvm.read_sonic(path)
    np.testing.assert_allclose(cvm.read_sonic(path, units={"DEPT": unit}).md, MD)
