"""Random numbers that depend only on what they are for."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from struct import pack
from zlib import crc32

import numpy as np

from tacline.core.replicates.arrays import Floats, Ints

# Changing this changes every seeded result.
BLOCK_SIZE = 100


@dataclass(frozen=True)
class Streams:
    """The random numbers of one block of replicates, or of a part of one.

    Each purpose and year has a stream of its own, drawn once with the replicate first. So a
    replicate meets the same numbers in any job, under any procedure and on any worker.
    """

    seed: int
    block: int
    count: int = BLOCK_SIZE
    skipped: int = 0  # the block's replicates before these, where it is run in parts

    @classmethod
    def of_job(cls, seed: int, block: int, replicates: int) -> "Streams":
        return cls(seed, block, min(BLOCK_SIZE, replicates - block * BLOCK_SIZE))

    @property
    def replicates(self) -> Ints:
        """Their places in the job."""
        return self.block * BLOCK_SIZE + self.skipped + np.arange(self.count)

    def generator(self, purpose: str, year: int = 0) -> np.random.Generator:
        """That of `SeedSequence(seed, spawn_key=key)`, which is slow to turn them into words."""
        key = pack("<3I", self.block, crc32(purpose.encode()), year)
        words = np.frombuffer(int(self.seed).to_bytes(16, "little") + key, "<u4")
        return np.random.Generator(np.random.PCG64(words))

    def uniform(self, purpose: str, year: int = 0, *shape: int) -> Floats:
        size = self.skipped + self.count, *shape
        return self.generator(purpose, year).random(size)[self.skipped :]

    def normal(self, purpose: str, year: int = 0, *shape: int) -> Floats:
        size = self.skipped + self.count, *shape
        return self.generator(purpose, year).standard_normal(size)[self.skipped :]


class Blocks(Streams):
    """Several blocks in a row as one array, each with the numbers that it has alone.

    A small model's loop is mostly NumPy's overhead, which they then share.
    """

    @classmethod
    def spanning(cls, seed: int, blocks: range, replicates: int) -> Streams:
        count = min(len(blocks) * BLOCK_SIZE, replicates - blocks.start * BLOCK_SIZE)
        return (cls if count > BLOCK_SIZE else Streams)(seed, blocks.start, count)

    def _each(self) -> Iterator[Streams]:
        end = self.block * BLOCK_SIZE + self.count
        return (Streams.of_job(self.seed, at, end) for at in range(self.block, block_count(end)))

    def uniform(self, purpose: str, year: int = 0, *shape: int) -> Floats:
        return np.concatenate([each.uniform(purpose, year, *shape) for each in self._each()])

    def normal(self, purpose: str, year: int = 0, *shape: int) -> Floats:
        return np.concatenate([each.normal(purpose, year, *shape) for each in self._each()])


def spans(blocks: range, width: int) -> list[range]:
    """The fewest runs of up to `width` of them, of about equal length."""
    count = -(-len(blocks) // width)
    ends = [blocks.start + len(blocks) * at // count for at in range(count + 1)]
    return [range(*pair) for pair in pairwise(ends)]


def block_count(replicates: int) -> int:
    return -(-replicates // BLOCK_SIZE)
