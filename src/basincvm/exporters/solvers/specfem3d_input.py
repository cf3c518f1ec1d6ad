"""SPECFEM3D's parameter files, CMTSOLUTION and STATIONS."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from basincvm.exporters.solvers import limits
from basincvm.exporters.solvers.domain import Domain, unturned
from basincvm.exporters.solvers.medium import ElasticMedium, write_lines
from basincvm.exporters.solvers.simulation import (
    HALF_DURATION,
    Request,
    Simulation,
    Timing,
    Trace,
    launched,
    write_script,
)
from basincvm.exporters.solvers.specfem import Parameters, all_off, as_lines, networks_of
from basincvm.exporters.solvers.specfem_mesh import Elements

_AXES = [(0, 0), (-90, 0), (0, -90)]  # x, then y to the left of it, and z up
_SPHERICAL = [(0, -90), (90, 0), (0, 0)]  # the solver takes r for z, t for -y and p for x
_PARTS = {"Mrr": (0, 0), "Mtt": (1, 1), "Mpp": (2, 2), "Mrt": (0, 1), "Mrp": (0, 2), "Mtp": (1, 2)}
_DATABASES = "./OUTPUT_FILES/DATABASES_MPI"
_FILES = ["Par_file", "meshfem3D_files/Mesh_Par_file", "CMTSOLUTION", "STATIONS"]

_FORWARD: Parameters = {
    "SIMULATION_TYPE": 1,
    "NGNOD": 8,
    "TOMOGRAPHY_PATH": "./DATA/tomo_files/",
    "LOCAL_PATH": _DATABASES,
    "STACEY_ABSORBING_CONDITIONS": True,
    "USE_SOURCES_RECEIVERS_Z": True,
    "SAVE_SEISMOGRAMS_VELOCITY": True,
    "NTSTEP_BETWEEN_OUTPUT_SAMPLE": 1,
    "NTSTEP_BETWEEN_OUTPUT_SEISMOS": 10_000,
    "NTSTEP_BETWEEN_OUTPUT_INFO": 500,
    "NUMBER_OF_SIMULTANEOUS_RUNS": 1,
}
# The solver stops if any of these is missing, though none is used.
_UNUSED: Parameters = {
    **all_off(
        """GPU_MODE SAVE_FORWARD INVERSE_FWI_FULL_PROBLEM LTS_MODE USE_LDDRK INCREASE_CFL_FOR_LDDRK
        APPROXIMATE_OCEAN_LOAD TOPOGRAPHY ANISOTROPY GRAVITY USE_OLSEN_ATTENUATION PML_CONDITIONS
        PML_INSTEAD_OF_FREE_SURFACE STACEY_INSTEAD_OF_FREE_SURFACE BOTTOM_FREE_SURFACE
        UNDO_ATTENUATION_AND_OR_PML CREATE_SHAKEMAP MOVIE_SURFACE MOVIE_VOLUME MOVIE_VOLUME_STRESS
        SAVE_DISPLACEMENT USE_HIGHRES_FOR_MOVIES SAVE_MESH_FILES USE_FORCE_POINT_SOURCE
        USE_RICKER_TIME_FUNCTION USE_EXTERNAL_SOURCE_FILE PRINT_SOURCE_TIME_FUNCTION
        USE_SOURCE_ENCODING SAVE_SEISMOGRAMS_DISPLACEMENT SAVE_SEISMOGRAMS_ACCELERATION
        SAVE_SEISMOGRAMS_PRESSURE SAVE_SEISMOGRAMS_STRAIN SAVE_SEISMOGRAMS_IN_ADJOINT_RUN
        USE_BINARY_FOR_SEISMOGRAMS SU_FORMAT ASDF_FORMAT HDF5_FORMAT WRITE_SEISMOGRAMS_BY_MAIN
        SAVE_ALL_SEISMOS_IN_ONE_FILE USE_TRICK_FOR_BETTER_PRESSURE OUTPUT_ENERGY READ_ADJSRC_ASDF
        ANISOTROPIC_KL SAVE_TRANSVERSE_KL ANISOTROPIC_VELOCITY_KL APPROXIMATE_HESS_KL SAVE_MOHO_MESH
        COUPLE_WITH_INJECTION_TECHNIQUE MESH_A_CHUNK_OF_THE_EARTH RECIPROCITY_AND_KH_INTEGRAL
        BROADCAST_SAME_MESH_AND_MODEL ADIOS_ENABLED ADIOS_FOR_DATABASES ADIOS_FOR_MESH
        ADIOS_FOR_FORWARD_ARRAYS ADIOS_FOR_KERNELS ADIOS_FOR_UNDO_ATTENUATION HDF5_ENABLED"""
    ),
    **dict.fromkeys(["NOISE_TOMOGRAPHY", "NTSTEP_BETWEEN_READ_ADJSRC", "HDUR_MOVIE"], 0),
    **dict.fromkeys(
        [
            "UTM_PROJECTION_ZONE",
            "PARTITIONING_TYPE",
            "RATIO_BY_WHICH_TO_INCREASE_IT",
            "f0_FOR_PML",
            "MOVIE_TYPE",
            "OLSEN_ATTENUATION_RATIO",
            "INJECTION_TECHNIQUE_TYPE",
        ],
        1,
    ),
    **dict.fromkeys(
        ["NT_DUMP_ATTENUATION", "NTSTEP_BETWEEN_FRAMES", "NTSTEP_BETWEEN_OUTPUT_ENERGY"], 100
    ),
    **dict.fromkeys(["SEP_MODEL_DIRECTORY", "TRACTION_PATH", "FKMODEL_FILE"], "none"),
}


class Run:
    """The solver works in the map's own metres, so its y is grid north."""

    def __init__(self, medium: ElasticMedium, mesh: Elements, request: Request) -> None:
        self.medium, self.mesh, self.request = medium, mesh, request
        (x, y), bottom = mesh.interior()
        self.domain = Domain(unturned, unturned, x, y, bottom)
        self.simulation, self.files = None, [medium.input_file]
        if folder := medium.job.folder:
            self.simulation = Simulation(medium, request, self.domain, 32)
            self.files[:0] = [*(folder / "DATA" / own for own in _FILES), *self.simulation.files]

    def write(self, paths: Sequence[Path], interfaces: str) -> None:
        """Once the medium has been sampled, which tells its slowest and its fastest wave."""
        medium, resolution = self.medium, limits.resolution(self.medium, "specfem")
        band = limits.band_below(frequency := self.request.highest(resolution))
        step = self.mesh.time_step(float(medium.ranges["vp"][1]))
        solver = as_lines(self._solver(step, band))
        mesher = self._mesher(interfaces)
        remarks = [str(resolution), *self.mesh.remarks(medium, lambda y, x: (x, y), step)]
        remarks += [*[str(band)] * medium.has_q, f"{self.domain}, one element from sides that echo"]
        advice = [
            f"# Put {medium.job.path.name} in TOMOGRAPHY_PATH, as tomography_model.xyz,",
            "# and the two .dat files in DATA/meshfem3D_files.",
        ]
        if simulation := self.simulation:
            timing = simulation.timing(frequency)
            remarks += timing.remarks
            advice = ["# These lines are in the files under DATA, which are what the solver reads."]
            # The solver starts two half durations before each centroid.
            lead = (2 * HALF_DURATION * timing.widths - simulation.sources.delays).max()
            solver.append(f"NSTEP = {math.ceil((lead + timing.duration) / step) + 1}")
            write_lines(paths[0], [*solver, *as_lines(_FORWARD), "", *as_lines(_UNUSED)])
            write_lines(paths[1], mesher)
            write_lines(paths[2], self._sources(simulation, timing))
            self._write_stations(simulation, paths[3], paths[4], step)
            programs = ["xmeshfem3D", "xgenerate_databases", "xspecfem3D"]
            commands = [launched(name, self.request.ranks) for name in programs]
            write_script(paths[5], [f"mkdir -p {_DATABASES}", *commands])
        lines = [*advice, "# Par_file:", *solver, "# Mesh_Par_file, whole:", *mesher]
        medium.write_input(paths[-1], lines, remarks)

    def _solver(self, step: float, band: limits.Band) -> Parameters:
        attenuation: Parameters = {
            "ATTENUATION_f0_REFERENCE": band.reference,
            "COMPUTE_FREQ_BAND_AUTOMATIC": False,
            "MIN_ATTENUATION_PERIOD": f"{1 / band.high:.6g}",
            "MAX_ATTENUATION_PERIOD": f"{1 / band.low:.6g}",
        }
        return {
            "MODEL": "default",
            "SUPPRESS_UTM_PROJECTION": True,
            "NPROC": self.request.ranks,
            "DT": step,
            "ATTENUATION": self.medium.has_q,
            **(attenuation if self.medium.has_q or self.simulation else {}),
        }

    def _mesher(self, interfaces: str) -> list[str]:
        """The mesher reads these in order."""
        mesh, (x, y) = self.mesh, self.mesh.edges
        parameters: Parameters = {
            "LATITUDE_MIN": f"{y[0]:.3f}",
            "LATITUDE_MAX": f"{y[-1]:.3f}",
            "LONGITUDE_MIN": f"{x[0]:.3f}",
            "LONGITUDE_MAX": f"{x[-1]:.3f}",
            "DEPTH_BLOCK_KM": f"{-mesh.bottom / 1000:.6f}",
            "UTM_PROJECTION_ZONE": 1,
            "SUPPRESS_UTM_PROJECTION": True,
            "INTERFACES_FILE": interfaces,
            "CAVITY_FILE": "none",
            "NEX_XI": mesh.counts[0],
            "NEX_ETA": mesh.counts[1],
            "NPROC_XI": mesh.split[0],
            "NPROC_ETA": mesh.split[1],
            "USE_REGULAR_MESH": True,
            "NDOUBLINGS": 0,
            **all_off("CREATE_ABAQUS_FILES CREATE_DX_FILES CREATE_VTK_FILES SAVE_MESH_AS_CUBIT"),
            "LOCAL_PATH": _DATABASES,
            **{f"THICKNESS_OF_{axis}_PML": 0.0 for axis in "XYZ"},
        }
        return [
            *as_lines(parameters),
            "NMATERIALS = 1",
            "-1 tomography elastic tomography_model.xyz 0 2",
            "NREGIONS = 1",
            f"1 {mesh.counts[0]} 1 {mesh.counts[1]} 1 {mesh.layers} -1",
        ]

    def _sources(self, simulation: Simulation, timing: Timing) -> list[str]:
        """USE_SOURCES_RECEIVERS_Z makes a depth an elevation in metres. Moments are dyne cm."""
        sources, lines = simulation.sources, []
        z = np.minimum(sources.z, self.mesh.surface(sources.x, sources.y))
        for n, tensor in enumerate(1e7 * simulation.tensors(_SPHERICAL)):
            lines += [
                "PDE 2000 01 01 00 00 00.00 0 0 0 0 0 synthetic",
                f"event name: source_{n + 1}",
                f"time shift: {sources.delays[n]:.6f}",
                f"half duration: {HALF_DURATION * timing.widths[n]:.7g}",
                f"latorUTM: {sources.y[n]:.2f}",
                f"longorUTM: {sources.x[n]:.2f}",
                f"depth: {z[n]:.2f}",
                *(f"{name}: {tensor[at]:.6e}" for name, at in _PARTS.items()),
            ]
        return lines

    def _write_stations(
        self, simulation: Simulation, path: Path, components: Path, step: float
    ) -> None:
        own, networks = simulation.stations, networks_of(simulation.stations)
        z = self.mesh.surface(own.x, own.y) - own.burials
        rows = zip(simulation.labels, networks, own.y, own.x, z, strict=True)
        write_lines(path, ["{} {} {:.2f} {:.2f} 0.0 {:.2f}".format(*row) for row in rows])
        band = "FCHBML"[sum(step > edge for edge in (0.001, 0.004, 0.0125, 0.1)) + (step >= 1)]
        traces = [
            [Trace(f"OUTPUT_FILES/{network}.{label}.{band}X{axis}.semv") for axis in "XYZ"]
            for network, label in zip(networks, simulation.labels, strict=True)
        ]
        simulation.write_components(components, _AXES, traces, z, 0)
