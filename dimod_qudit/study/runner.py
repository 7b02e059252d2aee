"""The paper's study: run the missing cells, then write the tables and figures."""

import io
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

from dimod_qudit._checks import instance_of
from dimod_qudit._extras import require
from dimod_qudit._storage import PathLike, write_atomically
from dimod_qudit.convert import DIRAC3
from dimod_qudit.dirac import Calibration, Dirac3Sampler
from dimod_qudit.study import figures, tables
from dimod_qudit.study.cells import device_seconds, run_cell
from dimod_qudit.study.hardware import count_sent_jobs, run_paid_cell
from dimod_qudit.study.plan import PROBLEMS, SOLVE, SOLVERS, Cell, Settings
from dimod_qudit.study.store import Store
from dimod_qudit.study.tasks import run_tasks


class Study:
    """The experiments of the paper's section 6, kept in a folder from which they resume.

    Args:
        folder: New, or begun with the same settings; any other is refused. Nothing is written
            before :meth:`run`.
        settings: By default the full study on the emulator, with SCIP.

    Examples:
        >>> Study("my-study", Settings(quick=True, hardware=True)).max_paid_jobs()
        65
    """

    def __init__(self, folder: PathLike, settings: Settings | None = None) -> None:
        self.settings = Settings() if settings is None else settings
        instance_of("settings", self.settings, Settings)
        self._store = Store(folder, self.settings)
        self._jobs = self._store.folder / "jobs"

    def max_paid_jobs(self) -> int:
        """The most jobs that :meth:`run` would still send to real hardware."""
        paid = filter(self._is_paid, self._missing())
        return sum(cell.max_jobs - count_sent_jobs(self._jobs, cell) for cell in paid)

    def device_seconds(self, calibration: Calibration | None = None) -> float:
        """What the paid cells that are missing are likely to be billed, at most."""
        device = (calibration or Calibration.recorded()).applied_to(DIRAC3)
        return sum(device_seconds(cell, device) for cell in filter(self._is_paid, self._missing()))

    def run(
        self,
        executor: Executor | None = None,
        *,
        sampler: Dirac3Sampler | None = None,
        progress: bool = False,
    ) -> list[Path]:
        """Run and save each missing cell, then write the tables and figures.

        Args:
            executor: Runs cells side by side. Paid cells stay in this process, one at a time, so
                that no token travels and no retry pays twice.
            sampler: The device of a hardware study; by default the environment's account.
            progress: Show a bar on standard error.

        Returns:
            The paths of the tables and figures.
        """
        missing = self._missing()
        paid = [cell for cell in missing if self._is_paid(cell)]
        if sampler is not None and not self.settings.hardware:
            raise ValueError("sampler is for a study with Settings(hardware=True)")
        # What is not installed or not set up fails now, not after the work.
        require("pandas", "plot")
        require("matplotlib", "plot")
        if executor is None and any(cell.method == SOLVE for cell in missing):
            require(SOLVERS[self.settings.solver], self.settings.solver)
        paid_tasks = {}
        if paid:
            device = Dirac3Sampler() if sampler is None else sampler
            instance_of("sampler", device, Dirac3Sampler)
            paid_tasks = {c: partial(run_paid_cell, c, device, self._jobs) for c in paid}

        free_tasks = {c: partial(run_cell, c, self.settings) for c in missing if c not in paid}
        self._store.create()
        total = len(self._cells())
        with tqdm(
            total=total, initial=total - len(missing), unit="cell", disable=not progress
        ) as bar:
            for tasks, where in (free_tasks, executor), (paid_tasks, None):
                for cell, result in run_tasks(tasks, where):
                    self._store.save(cell, result)
                    bar.set_postfix_str(cell.name, refresh=False)
                    bar.update()
        return self._report()

    def _cells(self) -> list[Cell]:
        return self.settings.cells(self._store.version)

    def _missing(self) -> list[Cell]:
        return [cell for cell in self._cells() if self._store.load(cell) is None]

    def _is_paid(self, cell: Cell) -> bool:
        return self.settings.hardware and cell.max_jobs > 0

    def _report(self) -> list[Path]:
        results: dict[Cell, Any] = {cell: self._store.load(cell) for cell in self._cells()}
        formulations, runs = tables.formulation_table(results), tables.run_table(results)
        sheets = {
            "formulations.csv": formulations,
            "table3.csv": runs,
            "summary.csv": tables.summary_table(runs),
        }
        pictures = {
            "figure1.png": figures.plot_scaling(formulations, list(PROBLEMS)[:2]),
            "figure2.png": figures.plot_scaling(formulations, list(PROBLEMS)[2:]),
            "figure3.png": figures.plot_runs(runs),
        }
        if not (progress := tables.progress_table(results)).empty:
            sheets["decomposition.csv"] = tables.decomposition_table(progress)
            sheets["gap-by-job.csv"] = progress
            pictures["figure4.png"] = figures.plot_progress(progress)
        folder = self._store.folder
        for name, table in sheets.items():
            tables.write_csv(table, folder / name)
        for name, figure in pictures.items():
            figure.savefig(buffer := io.BytesIO(), format="png")
            write_atomically(folder / name, buffer.getvalue())
        return [folder / name for name in (*sheets, *pictures)]
