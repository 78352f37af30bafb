"""Cut a program whose root decides period by period into one program per period."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sddp.solver.program import Block, Indices, Program, SoftRows, Stage


@dataclass(frozen=True, eq=False)
class Schedule:
    """The period of each root column and of each stage, counted from 0.

    A period's stages open a chain, and use only that period's root columns.
    """

    columns: Indices
    stages: Indices


@dataclass(frozen=True, eq=False)
class Part:
    """One period. Its root has these `columns` of the whole root, the `inherited` ones first.

    Those are the decisions of earlier periods that this or a later one depends on.
    They cost nothing here.
    """

    program: Program
    columns: Indices
    inherited: int
    first_stage: int

    @property
    def own(self) -> Indices:
        """The columns of the whole root that this period decides."""
        return self.columns[self.inherited :]


def by_period(program: Program, schedule: Schedule) -> list[Part]:
    """A row of the root belongs to the period of its latest column."""
    entries = program.root.matrix.tocoo()
    row_periods = np.zeros(entries.shape[0], dtype=np.int64)
    np.maximum.at(row_periods, entries.row, schedule.columns[entries.col])
    last_use = schedule.columns.copy()
    np.maximum.at(last_use, entries.col, row_periods[entries.row])
    parts = []
    for period in range(schedule.stages[-1] + 1):
        inherited = np.flatnonzero((schedule.columns < period) & (last_use >= period))
        columns = np.append(inherited, np.flatnonzero(schedule.columns == period))
        charged = np.append(schedule.columns[columns] == period, period == 0)
        root = _root(program.root, np.flatnonzero(row_periods == period), columns)
        root = replace(root, costs=sparse.csr_array(root.costs.multiply(charged)))
        kept = np.flatnonzero(schedule.columns[program.shared] == period)
        stages = np.flatnonzero(schedule.stages == period)
        own = replace(
            program,
            root=root,
            shared=len(inherited)
            + np.searchsorted(columns[len(inherited) :], program.shared[kept]),
            stages=tuple(_stage(program.stages[t], kept) for t in stages),
            root_units=program.root_units[columns],
            root_names=tuple(program.root_names[column] for column in columns),
        )
        parts.append(Part(own, columns, len(inherited), int(stages[0])))
    return parts


def _root(root: Block, rows: Indices, columns: Indices) -> Block:
    soft = root.soft
    kept = np.flatnonzero(np.isin(soft.rows, rows))
    return Block(
        matrix=root.matrix[rows][:, columns],
        linking=root.linking[rows],
        row_lower=root.row_lower[rows],
        row_upper=root.row_upper[rows],
        lower=root.lower[columns],
        upper=root.upper[columns],
        costs=root.costs[:, np.append(columns, root.columns)],
        soft=SoftRows(
            np.searchsorted(rows, soft.rows[kept]),
            soft.families[kept],
            soft.omega[kept],
            tuple(soft.labels[position] for position in kept),
        ),
    )


def _stage(stage: Stage, kept: Indices) -> Stage:
    """The stage with only some of the shared columns."""
    own, width = stage.blocks[0].columns, stage.blocks[0].costs.shape[1]
    costed = np.concatenate([np.arange(own), own + kept, [width - 1]])
    blocks = tuple(
        replace(block, linking=block.linking[:, kept], costs=block.costs[:, costed])
        for block in stage.blocks
    )
    sources = None if stage.sources is None else np.searchsorted(kept, stage.sources)
    return replace(stage, blocks=blocks, sources=sources)
