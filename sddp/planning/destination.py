"""The folder of a run, from before the solve until its result is stored."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sddp.data.problems import NOWHERE, refusal
from sddp.planning import resuming
from sddp.results import store
from sddp.results.checkpoint import (
    CHECKPOINT,
    Checkpoint,
    Subject,
    read_checkpoint,
    write_checkpoint,
)
from sddp.results.files import is_taken
from sddp.results.result import Result, store_result
from sddp.results.summary import Provenance
from sddp.solver.outcome import Listener, Note
from sddp.solver.settings import Settings, Snapshot

if TYPE_CHECKING:
    from sddp.solver.program import Program


class Destination:
    """`out`, or a new folder under `result/`. Making one only checks, and writes nothing."""

    def __init__(
        self,
        out: Path | None,
        method: str,
        *,
        resume: bool,
        overwrite: bool,
        figures: bool = False,
    ) -> None:
        self._figures = figures
        self._has_checkpoints = method not in ("extensive", "lambda")
        if resume and out is None:
            remedy = "Give the folder of the earlier run (in Python, out=...)."
            raise refusal(NOWHERE, "--resume needs --out.", remedy)
        if resume and not self._has_checkpoints:
            cause = f"--method {method} has no checkpoints."
            raise refusal(NOWHERE, cause, "Leave out --resume, or use --method sddp.")
        self._folder, self._may_replace = out, resume or overwrite
        self._earlier = read_checkpoint(out) if out is not None and resume else None
        store.check_destination(out, overwrite=self._may_replace)
        self._saved = False
        self._failure: str | None = None
        self.report_failure: str | None = None

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why the latest checkpoint is missing, if it is."""
        return (self._failure,) if self._failure else ()

    @property
    def how_to_resume(self) -> str | None:
        """A sentence, once this solve has a checkpoint."""
        if not (self._saved or self._earlier):
            return None
        folder = shlex.quote(str(self._folder))
        return f"To go on from the checkpoint, repeat the command with --out {folder} --resume"

    def check_case(self, record: Provenance) -> None:
        """Raise `InputError` if the checkpoint to resume from is of another case."""
        if self._earlier and self._folder:
            resuming.check_same_case(self._earlier.subject, record, self._folder / CHECKPOINT)

    @contextmanager
    def checkpointing(
        self, settings: Settings, record: Provenance, program: Program, listener: Listener
    ) -> Iterator[Settings]:
        """Yield settings that save here. A solve that fails before it saves leaves nothing."""
        if not self._has_checkpoints:
            yield settings
            return
        subject, made = resuming.describe(record, program), []
        if self._folder is None:
            parents = [] if is_taken(store.DEFAULT_PARENT) else [store.DEFAULT_PARENT]
            self._folder = store.new_folder(record["input"]["path"])
            made = [self._folder, *parents]
        folder = self._folder
        if self._earlier:
            resuming.check_same_program(self._earlier.subject, program, folder / CHECKPOINT)
            settings = replace(settings, resume_from=self._earlier.snapshot)
        try:
            listener(Note(f"Checkpoints go to {folder / CHECKPOINT}."))
            yield replace(settings, save=lambda now: self._save(folder, subject, now, listener))
        except BaseException:
            with suppress(OSError):
                for empty in made:
                    empty.rmdir()
            raise

    def store(self, result: Result) -> Path:
        """Raises `InputError` or `OSError` if the result cannot be stored.

        If only its reports fail, `report_failure` says why.
        """
        if self._folder is not None and not self._may_replace:
            store.check_unused(self._folder, own_checkpoint=self._saved)
        store.check_destination(self._folder, overwrite=True)
        folder, self.report_failure = store_result(result, self._folder, figures=self._figures)
        return folder

    def _save(self, folder: Path, subject: Subject, snapshot: Snapshot, listener: Listener) -> None:
        """The solve is worth more than its checkpoint, so a failure is only a warning."""
        try:
            if not (self._saved or self._may_replace) and is_taken(folder / CHECKPOINT):
                raise FileExistsError("another run has put its own there")
            write_checkpoint(folder, Checkpoint(subject, snapshot))
        except OSError as error:
            failure = (
                f"The checkpoint could not be saved in {folder} ({error.strerror or error}). "
                "An earlier one is left as it was."
            )
            if failure != self._failure:
                listener(Note(f"Warning: {failure}"))
            self._failure = failure
        else:
            if self._failure:
                listener(Note("Checkpoints are being saved again."))
            self._saved, self._failure = True, None
