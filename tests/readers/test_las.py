import numpy as np
import pytest

import basincvm as cvm

MD = 1000 + 0.5 * np.arange(40)
VP = 2500 + 10 * np.arange(40.0)


def las(curves, depth="DEPT.M", md=MD, null="-999.25", wrap=False):
    rows = np.column_stack([md, *curves.values()])
    body = "\n".join(("\n" if wrap else " ").join(f"{value:.6f}" for value in row) for row in rows)
    listed = "\n".join(f"{curve} : synthetic" for curve in [depth, *curves])
    version = f"~V\nVERS. 2.0 :\nWRAP. {'YES' if wrap else 'NO'} :\n"
    return f"{version}~W\nNULL. {null} :\nWELL. Å-1 :\n~C\n{listed}\n~A\n{body}\n"


@pytest.mark.parametrize(
    "text",
    [
        las({"DT.US/F": 304800 / VP}),
        las({"GR.API": MD, "dtco.usec/m": 1e6 / VP}),
        las({"AC.µs/ft": 304800 / VP}, wrap=True),
        las({"DTC.US/FT": 304800 / VP[::-1]}, md=MD[::-1]),
        las({"DELT.US/F": 304800 / VP}, "DEPTH.FT", MD / 0.3048),
        las({"DT.US/F": 0 * VP - 999.25, "DT4P.US/M": 1e6 / VP}),
        las({"VP.KM/S": VP / 1000}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_the_same_log_however_it_is_written(write, text, encoding):
    log = cvm.read_sonic(write("a.las", text, encoding))
    np.testing.assert_allclose([log.md, log.vp], [MD, VP], rtol=1e-6)
    assert (log.well, log.vs, log.rho) == ("Å-1", None, None)


@pytest.mark.parametrize("null", [-999.25, -9999, 0, 1234.5])
def test_nulls_are_gaps_and_spikes_are_counted(write, null):
    dt = 304800 / VP
    dt[[3, 20]] = null, 1.0
    curves = {"DT.US/F": dt, "DTS.US/M": 2e6 / VP, "RHOB.G/CC": VP / 1100}
    path = write("a.las", las(curves, null=null))
    log = cvm.read_sonic(path, kb=25)
    assert np.flatnonzero(np.isnan(log.vp)).tolist() == [3, 20]
    assert log.spikes["vp"] == 1
    np.testing.assert_allclose([log.vs, log.rho, log.z], [VP / 2, VP / 1.1, 25 - MD], rtol=1e-6)
    assert cvm.read_sonic(path, despike=False).vp[20] == pytest.approx(304800)


def test_a_wrong_label_is_refused_with_the_override_that_mends_it(write):
    path = write("a.las", las({"DT.US/F": 1e6 / VP, "RHOB.G/CC": VP}))
    with pytest.raises(cvm.InputError, match="units={'DT': 'us/m'} gives 2695.*'RHOB': 'kg/m3'"):
        cvm.read_sonic(path)
    log = cvm.read_sonic(path, units={"dt": "us/m"}, curves={"rho": ""})
    np.testing.assert_allclose(log.vp, VP, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (las({"GR.API": VP}), "no sonic curve among GR"),
        (las({"DT.US/F": 0 * VP - 999.25}), "DT has no valid sample"),
        (las({"DT.": 304800 / VP}), "no known unit"),
        (las({"DT.US/F": 304800 / VP}, "TIME.MS"), "give its unit"),
        (las({"DT.US/F": 304800 / VP}).replace("~A", "GR.API :\n~A"), "do not match"),
        ("depth,dt\n1,2\n", "is it a LAS file"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(cvm.InputError, match=f"a.las: .*{message}"):
        cvm.read_sonic(write("a.las", text))


def test_every_real_log(data, expected):
    for name, facts in expected["las"].items():
        if "00-02-03" in name or "00-10-08" in name:
            continue
        log = cvm.read_sonic(data / name, despike=False)
        curve = next(v for k, v in facts["slowness"].items() if not k.startswith("DTS"))
        assert (log.vp > 0).sum() == curve["n_valid"], name
        assert np.median(log.vp[log.vp > 0]) == pytest.approx(curve["median_v"], abs=0.01)
        deepest = max(facts["first_depth"], facts["last_depth"])
        assert log.md[-1] == pytest.approx(deepest * (0.3048 if facts["depth_unit"] == "FT" else 1))
        assert np.nanmax(log.despiked().vp) <= 8500


def test_the_real_logs_with_wrong_labels(data):
    with pytest.raises(cvm.InputError, match="DELT is labelled 'US/F'"):
        cvm.read_sonic(data / "las/00-02-03-071-04W5-0.LAS")
    log = cvm.read_sonic(
        data / "las/00-02-03-071-04W5-0.LAS", units={"DELT": "us/m"}, despike=False
    )
    assert np.nanmean(log.vp) == pytest.approx(3167, abs=1)
    with pytest.raises(cvm.InputError, match="DT has no valid sample.*RHOB is labelled 'gm/c3'"):
        cvm.read_sonic(data / "las/00-10-08-083-05W4-0.LAS")
