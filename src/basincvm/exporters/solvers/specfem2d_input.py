"""SPECFEM2D's Par_file, SOURCE and STATIONS, for P and SV waves in a section."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from basincvm.core.arrays import Array
from basincvm.core.errors import warn_of
from basincvm.core.route import Route
from basincvm.exporters.solvers import limits
from basincvm.exporters.solvers.domain import Domain
from basincvm.exporters.solvers.medium import ElasticMedium, write_lines
from basincvm.exporters.solvers.simulation import (
    Request,
    Simulation,
    Trace,
    launched,
    write_script,
)
from basincvm.exporters.solvers.specfem import Parameters, all_off, as_lines, networks_of
from basincvm.exporters.solvers.specfem_mesh import Elements

_AXES = [(0, 0), (0, -90)]  # along the line, and up
_BESIDE = 0.1  # of the line's length: a point that is further from it is not on the section

_FORWARD: Parameters = {
    "title": "basincvm",
    "SIMULATION_TYPE": 1,
    "P_SV": True,
    "time_stepping_scheme": 1,
    "PARTITIONING_TYPE": 3,
    "NGNOD": 4,
    "SAVE_MODEL": "default",
    "N_SLS": 3,
    "STACEY_ABSORBING_CONDITIONS": True,
    **dict.fromkeys(["absorbbottom", "absorbleft", "absorbright"], True),
    "use_existing_STATIONS": True,
    "seismotype": 2,
    "save_ASCII_seismograms": True,
    "NTSTEP_BETWEEN_OUTPUT_SAMPLE": 1,
    "NTSTEP_BETWEEN_OUTPUT_SEISMOS": 10_000,
    "NTSTEP_BETWEEN_OUTPUT_INFO": 500,
    "NUMBER_OF_SIMULTANEOUS_RUNS": 1,
}
# The solver stops if any of these is missing, though none is used.
_UNUSED: Parameters = {
    **all_off(
        """GPU_MODE SAVE_FORWARD AXISYM ATTENUATION_VISCOACOUSTIC USE_SOLVOPT
        ATTENUATION_PORO_FLUID_PART UNDO_ATTENUATION_AND_OR_PML NO_BACKWARD_RECONSTRUCTION
        force_normal_to_surface initialfield add_Bielak_conditions_bottom
        add_Bielak_conditions_right add_Bielak_conditions_top add_Bielak_conditions_left
        ACOUSTIC_FORCING write_moving_sources_database USE_TRICK_FOR_BETTER_PRESSURE
        save_binary_seismograms_single save_binary_seismograms_double SU_FORMAT
        rec_normal_to_surface save_ASCII_kernels APPROXIMATE_HESS_KL PML_BOUNDARY_CONDITIONS
        ROTATE_PML_ACTIVATE PML_PARAMETER_ADJUSTMENT ADD_PERIODIC_CONDITIONS read_external_mesh
        absorbtop output_grid_Gnuplot output_grid_ASCII OUTPUT_ENERGY
        COMPUTE_INTEGRATED_ENERGY_FIELD output_color_image USE_CONSTANT_MAX_AMPLITUDE
        DRAW_SOURCES_AND_RECEIVERS DRAW_WATER_IN_BLUE USE_SNAPSHOT_NUMBER_IN_FILENAME
        output_postscript_snapshot meshvect modelvect boundvect interpol US_LETTER
        output_wavefield_dumps use_binary_for_wavefield_dumps BROADCAST_SAME_MESH_AND_MODEL"""
    ),
    **dict.fromkeys(
        [
            "NOISE_TOMOGRAPHY",
            "setup_with_binary_database",
            "noise_source_time_function_type",
            "anglerec",
            "ROTATE_PML_ANGLE",
        ],
        0,
    ),
    **dict.fromkeys(
        [
            "Q0_poroelastic",
            "freq0_poroelastic",
            "nreceiversets",
            "NTSTEP_BETWEEN_COMPUTE_KERNELS",
            "NELEM_PML_THICKNESS",
            "K_MIN_PML",
            "K_MAX_PML",
            "damping_change_factor_acoustic",
            "damping_change_factor_elastic",
            "PERIODIC_HORIZ_DIST",
            "cutsnaps",
            "imagetype_JPEG",
            "factor_subsample_image",
            "CONSTANT_MAX_AMPLITUDE_TO_USE",
            "POWER_DISPLAY_COLOR",
            "imagetype_postscript",
            "subsamp_postscript",
            "sizemax_arrows",
            "imagetype_wavefield_dumps",
        ],
        1,
    ),
    **dict.fromkeys(
        ["NT_DUMP_ATTENUATION", "NTSTEP_BETWEEN_OUTPUT_ENERGY", "NTSTEP_BETWEEN_OUTPUT_IMAGES"],
        10_000,
    ),
    "pointsdisp": 5,
}


class Run:
    """Sources and stations are moved to the nearest point of the line.

    They may lie anywhere within the `breadth` that the section stands for, or else near the line.
    """

    def __init__(
        self, medium: ElasticMedium, mesh: Elements, route: Route, request: Request, breadth: float
    ) -> None:
        self.medium, self.mesh, self.route, self.request = medium, mesh, route, request
        (along,), bottom = mesh.interior()
        beside = 0, max(_BESIDE * route.length, breadth / 2)
        self.domain = Domain(route.nearest, self._on_line, along, beside, bottom, is_section=True)
        self.simulation, self.files = None, [medium.input_file]
        if folder := medium.job.folder:
            self.simulation = own = Simulation(medium, request, self.domain, 32)
            names = ["Par_file", "SOURCE", "STATIONS"]
            # The solver's own smooth step is always ten time steps long, so each is a file.
            self.moments = [f"DATA/moment_{n:03}.txt" for n in range(1, len(own.sources.x) + 1)]
            self.files[:0] = [
                *(folder / "DATA" / name for name in names),
                *own.files,
                *(folder / name for name in self.moments),
            ]
            own.remarks += self._moves(own)

    def _moves(self, simulation: Simulation) -> list[str]:
        points = simulation.sources, simulation.stations
        names = [*simulation.sources.names, *simulation.stations.names]
        sources, stations = (self.route.nearest(own.x, own.y)[1] for own in points)
        gaps = zip(names, [*sources, *stations], strict=True)
        far = [f"{name} ({gap:,.0f} m)" for name, gap in gaps if gap > _BESIDE * self.route.length]
        return [
            f"moved onto the line: sources by up to {sources.max():.0f} m, stations by up to "
            f"{stations.max():.0f} m. A source acts along a line across the section, with its "
            "moment on each metre",
            *warn_of("point(s) lie far from the section, and are moved onto it", far),
        ]

    def _on_line(self, along: Array, _: Array) -> tuple[Array, Array]:
        return self.route.at(along)

    def write(self, paths: Sequence[Path], interfaces: str) -> None:
        """Once the medium has been sampled, which tells its slowest and its fastest wave."""
        medium, (dx, _, dz) = self.medium, self.medium.job.grid.spacing
        dx = max(dx, self.mesh.axes[0][1])
        resolution = limits.resolution(medium, "specfem")._replace(step=max(dx, dz))
        band = limits.band_about(frequency := self.request.highest(resolution), 10)
        step = self.mesh.time_step(float(medium.ranges["vp"][1]))
        lines = self._model(interfaces, step, band)
        remarks = [str(resolution), *self.mesh.remarks(medium, lambda _, x: self.route.at(x), step)]
        remarks += [*[str(band)] * medium.has_q, f"{self.domain}, one element from sides that echo"]
        advice = f"# Put {medium.job.path.name} and {interfaces} in DATA."
        if simulation := self.simulation:
            timing = simulation.timing(frequency)
            remarks += timing.remarks
            advice = "# These lines are in DATA/Par_file, which is what the solver reads."
            lead = max(
                6 * float(timing.widths.max()), 1.21 / band.reference
            )  # as the solver insists
            steps = math.ceil((lead + timing.duration) / step) + 1
            lines += as_lines(
                {"NSTEP": steps, "USER_T0": f"{lead:.7g}", "NSOURCES": len(timing.widths)}
            )
            write_lines(paths[0], [*lines, *as_lines(_FORWARD), "", *as_lines(_UNUSED)])
            write_lines(paths[1], self._sources(simulation, band))
            self._write_stations(simulation, paths[2], paths[3])
            time = step * np.arange(steps) - lead
            pulses = zip(paths[5:-1], simulation.sources.delays, timing.widths, strict=True)
            for path, delay, width in pulses:
                np.savetxt(path, np.c_[time, ndtr((time - delay) / width)], "%.9g")
            commands = ["mkdir -p OUTPUT_FILES", "xmeshfem2D"]
            write_script(paths[4], [*commands, launched("xspecfem2D", self.request.ranks)])
        corners = self.route.corners.round(1).tolist()
        medium.write_input(
            paths[-1], [advice, *lines, f"# x is the distance along {corners}"], remarks
        )

    def _model(self, interfaces: str, step: float, band: limits.Band) -> list[str]:
        mesh, has_q = self.mesh, self.medium.has_q
        attenuation = {"ATTENUATION_f0_REFERENCE": band.reference, "READ_VELOCITIES_AT_f0": True}
        parameters: Parameters = {
            "MODEL": "default",
            "NPROC": self.request.ranks,
            "DT": step,
            "ATTENUATION_VISCOELASTIC": has_q,
            **(attenuation if has_q or self.simulation else {}),
            "TOMOGRAPHY_FILE": f"./DATA/{self.medium.job.path.name}",
            "interfacesfile": interfaces,
            "xmin": 0.0,
            "xmax": f"{self.route.length:.3f}",
            "nx": mesh.counts[0],
        }
        return [
            *as_lines(parameters),
            *["# The solver replaces that reference with the f0 of its first source."] * has_q,
            "nbmodels = 1",
            "1 -1 0 0 1500 0 0 0 0 0 0 0 0 0 0",
            "nbregions = 1",
            f"1 {mesh.counts[0]} 1 {mesh.layers} 1",
        ]

    def _sources(self, simulation: Simulation, band: limits.Band) -> list[str]:
        """The solver reads these in order."""
        sources, lines = simulation.sources, list[str]()
        along = self.route.nearest(sources.x, sources.y)[0]
        z = np.minimum(sources.z, self.mesh.surface(along))
        for n, tensor in enumerate(simulation.tensors(_AXES)):
            parameters: Parameters = {
                "source_surf": False,
                "xs": f"{along[n]:.2f}",
                "zs": f"{z[n]:.2f}",
                "source_type": 2,
                "time_function_type": 8,
                "name_of_source_file": self.moments[n],
                "burst_band_width": 0.0,
                "f0": band.reference,  # which replaces ATTENUATION_f0_REFERENCE
                "tshift": 0.0,
                "anglesource": 0.0,
                "Mxx": f"{tensor[0, 0]:.6e}",
                "Mzz": f"{tensor[1, 1]:.6e}",
                "Mxz": f"{tensor[0, 1]:.6e}",
                "factor": 1.0,
                "vx": 0.0,
                "vz": 0.0,
            }
            lines += as_lines(parameters)
        return lines

    def _write_stations(self, simulation: Simulation, path: Path, components: Path) -> None:
        own, networks = simulation.stations, networks_of(simulation.stations)
        along = self.route.nearest(own.x, own.y)[0]
        z = self.mesh.surface(along) - own.burials
        rows = zip(simulation.labels, networks, along, z, strict=True)
        write_lines(path, ["{} {} {:.2f} {:.2f} 0.0 0.0".format(*row) for row in rows])
        traces = [
            [Trace(f"OUTPUT_FILES/{network}.{label}.BX{axis}.semv") for axis in "XZ"]
            for network, label in zip(networks, simulation.labels, strict=True)
        ]
        simulation.write_components(components, _AXES, traces, z, 0)
