"""A comparison with every group's input read and checked. Nothing heavy is imported to get here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dolflow.calibration import folder
from dolflow.calibration.intake.adequacy import design_warnings
from dolflow.calibration.intake.batches import read_batches
from dolflow.calibration.intake.reading import Reading
from dolflow.calibration.options import Options
from dolflow.calibration.prepared import Prepared, prepare
from dolflow.comparison import folders
from dolflow.comparison.yardstick import AsTested, Yardstick, read_yardstick
from dolflow.models.base import REFERENCE_RATE
from dolflow.models.extras import extras_of
from dolflow.study.source import StudyLike
from dolflow.units import HOURS_PER_YEAR

_OTHER_RAMP = 1.5  # a smaller ratio of rates moves strength by about 1% at most
_OTHER_LENGTH = 3.0


@dataclass(frozen=True)
class Group:
    label: str
    folder: str
    prepared: Prepared

    @property
    def rate(self) -> float:
        """Of its own short-term test."""
        return next(iter(self.prepared.forms.values()))[0].setting.rate

    @property
    def longest(self) -> float:
        return float(self.prepared.trials.first_time.max())

    @property
    def identified(self) -> bool:
        """Otherwise its K_D comes from the prior or the borrowed source, which all groups share."""
        return not design_warnings(self.prepared.trials)


@dataclass(frozen=True)
class Groups:
    header: str
    members: list[Group]
    yardstick: Yardstick
    cautions: list[str]  # about the comparison, and not about one fit

    def title(self, group: Group) -> str:
        return f"{self.header} = {group.label}"

    @property
    def understood(self) -> str:
        return "\n\n".join(
            f"{self.title(group)}, in the folder '{group.folder}'\n{group.prepared.understood}"
            for group in self.members
        )

    @property
    def warnings(self) -> list[str]:
        own = [f"{self.title(group)}: {warning}" for group in self.members for warning in group.prepared.warnings]
        return own + self.cautions

    def claim(self, out: Path, overwrite: bool) -> None:
        inputs = self.members[0].prepared.experiment.paths
        folders.claim_page(out, inputs, overwrite)
        for group in self.members:
            folder.claim(out / group.folder, list(group.prepared.forms), inputs, overwrite)
        folders.warn_of_other_fits(out, {group.folder for group in self.members})


def prepare_groups(tests: Any, reading: Reading, options: Options, by: str, study: StudyLike | None = None) -> Groups:
    parting, batches = read_batches(tests, reading, by)
    members = []
    for batch, name in zip(batches, folders.names(batches), strict=True):
        # By its value, so that a group's draws are independent of the others', and the same whichever they are.
        own = replace(options, seed=int(options.seed) ^ int(folders.mark(batch), 16))
        with parting.blaming(batch.label):
            members.append(Group(batch.label, name, prepare(batch.experiment, own)))
    yardstick = read_yardstick(study, [group.rate for group in members], int(options.seed), _as_tested(members))
    merged = [texts for texts in parting.spellings.values() if len(texts) > 1]
    cautions = [f"{' and '.join(map(repr, texts))} are taken as one group." for texts in merged]
    cautions += [*_unlike_tests(members, yardstick.rate), *_one_for_all(reading, options)]
    return Groups(parting.header, members, yardstick, cautions)


def _as_tested(members: list[Group]) -> AsTested:
    """As far as the holds of every group went, in time and in the share that they broke."""
    known = [group for group in members if group.identified]
    holds = [group.prepared.trials[~group.prepared.trials.ramp] for group in known]
    share = min([0.5, *(float((own.failed & ~own.reloaded).mean()) for own in holds)])
    share = min(max(round(share, 2), 0.01), members[0].prepared.options.lower_tail or 1.0)
    return AsTested(share, min((group.longest for group in known), default=HOURS_PER_YEAR))


def _unlike_tests(members: list[Group], rate: float) -> Iterator[str]:
    for group in members:
        if not group.identified:
            yield (
                f"The tests of '{group.label}' cannot identify its K_D, so its verdicts can only be that these tests "
                "cannot tell. Its own warnings say what it lacks."
            )
    if max(group.rate for group in members) > _OTHER_RAMP * min(group.rate for group in members):
        listed = ", ".join(f"'{group.label}' {group.rate:.4g}" for group in members)
        yield (
            f"The groups' short-term tests differ in rate ({listed} MPa/h). The models carry them all to "
            f"{rate:.4g} MPa/h for the comparison, while each group's own fit keeps its own."
        )
    for name, model in members[0].prepared.models.items():
        if REFERENCE_RATE not in (*extras_of(model).draws_file.optional, *model.parameters):
            yield f"The {model.label or name} model takes no reference ramp, so its own code says what is without DOL."
    lengths = sorted((group.longest, group.label) for group in members if group.identified)
    if lengths and lengths[-1][0] > _OTHER_LENGTH * lengths[0][0]:
        yield (
            f"The tests of '{lengths[0][1]}' lasted {lengths[0][0]:.4g} h, and those of '{lengths[-1][1]}' "
            f"{lengths[-1][0]:.4g} h. A model that is wrong about time can turn that alone into a difference in K_D."
        )


def _one_for_all(reading: Reading, options: Options) -> Iterator[str]:
    if reading.reference is not None:
        yield (
            f"--reference-strength makes 100% mean {reading.reference:.4g} MPa in every group. If each group's levels "
            "are shares of its own strength, their K_D are wrong: give the loads in MPa."
        )
    if reading.per_force is not None:
        yield "--stress-per-force is the same for every group. If their sections or spans differ, give stresses."
    for name in ("characteristic_strength", "median_strength"):
        if (value := getattr(options, name)) is not None:
            yield (
                f"--{name.replace('_', '-')} gives every group {value:.4g} MPa. The comparison does not depend on it, "
                "but a run of a group's folder does."
            )
