"""Sets of moments, as sorted stretches of time."""

from bisect import bisect_right
from functools import reduce
from math import inf


class Spans:
    def __init__(self, pairs=()):
        self.pairs = []
        for start, end in sorted(pair for pair in pairs if pair[0] < pair[1]):
            if self.pairs and start <= self.pairs[-1][1]:
                self.pairs[-1] = self.pairs[-1][0], max(end, self.pairs[-1][1])
            else:
                self.pairs.append((start, end))

    def __iter__(self):
        return iter(self.pairs)

    def __bool__(self):
        return bool(self.pairs)

    def __or__(self, other):
        return Spans([*self, *other])

    def __and__(self, other):
        return Spans((max(a, c), min(b, d)) for a, b in self for c, d in other)

    def __contains__(self, time):
        index = bisect_right(self.pairs, (time, inf))
        return index > 0 and time < self.pairs[index - 1][1]

    def moved(self, start=0, end=0):
        """Each stretch, with its start and its end that much later."""
        return Spans((a + start, b + end) for a, b in self)

    def within(self, start, end):
        return self & Spans([(start, end)])

    def end_of_first_gap(self, time, seconds):
        """When `seconds` in a row outside these spans have passed since `time`."""
        for start, end in self:
            if start < time + seconds:
                time = max(time, end)
        return time + seconds

    def after(self, time, seconds):
        """When `seconds` outside these spans have passed since `time`."""
        for start, end in self:
            if start >= time + seconds:
                break
            if end > time:
                seconds -= max(0, start - time)
                time = end
        return time + seconds

    def before(self, time, seconds):
        """Like `after`, counting backwards."""
        return -Spans((-b, -a) for a, b in self).after(-time, seconds)


def in_all(sets):
    return reduce(Spans.__and__, sets)


def in_any(sets):
    return reduce(Spans.__or__, sets, Spans())
