"""Starting a scout or a chain."""

from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import STARTS, dispersed_start, start_from
from comove.models.mcmc.store import DrawsFile
from comove.models.streams import Stream, generator
from comove.models.structure import Draws
from comove.settings.sampler import ChainSettings

STRIDE = 7  # draws between two starts that are taken from one scout


def start_scout(model: Model, seed: int, number: int) -> Sampler:
    rng = generator(seed, Stream.SCOUT, number)
    return Sampler(model, dispersed_start(model, rng), rng)


def start_in_mode(model: Model, scouts: DrawsFile, members: list[int], index: int) -> Draws:
    """The last draw of each of a mode's scouts in turn, and then their earlier draws."""
    lap, place = divmod(index, len(members))
    return start_from(model, scouts.read(members[place] - 1, (-1 - STRIDE * lap) % scouts.kept))


def start_chain(model: Model, settings: ChainSettings, number: int, scout_sweeps: int) -> Sampler:
    rng = generator(settings.seed, Stream.CHAIN, number)
    if settings.scout is None:
        return Sampler(model, STARTS[settings.start](model, rng), rng)
    sampler = start_scout(model, settings.seed, settings.scout)
    sampler.advance(scout_sweeps)
    sampler.rng = rng
    return sampler
