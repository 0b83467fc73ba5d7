"""The sort that cuts a fan into cells."""

from facade_eval.acoustics.rays.compiling import inner
from facade_eval.acoustics.rays.fan import Sweep
from facade_eval.acoustics.rays.records import HUGE, Record

SAME_ANGLE = 1e-11


@inner
def cut_cells(fan: Record, sweep: Sweep) -> None:
    """Sort the ends of all parts and spans into the cells' bounds, and tell each which cells it covers."""
    parts, spans, cells = sweep.parts, sweep.spans, sweep.cells
    angles, order, buckets = sweep.angles, sweep.order, sweep.buckets
    count = 2 * (fan.parts + fan.spans)
    for slot in range(fan.parts + fan.spans):
        span = parts[slot] if slot < fan.parts else spans[slot - fan.parts]
        angles[2 * slot], angles[2 * slot + 1] = span.low, span.high
    # A counting sort into twice as many buckets leaves an insertion sort little to do.
    low, scale = fan.low, 2 * count / (fan.high - fan.low)
    for bucket in range(2 * count + 2):
        buckets[bucket] = 0
    for end in range(count):
        buckets[int((angles[end] - low) * scale) + 1] += 1
    for bucket in range(2 * count + 1):
        buckets[bucket + 1] += buckets[bucket]
    for end in range(count):
        bucket = int((angles[end] - low) * scale)
        order[buckets[bucket]] = end
        buckets[bucket] += 1
    for place in range(1, count):
        end, slot = order[place], place
        while slot > 0 and angles[order[slot - 1]] > angles[end]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = end
    here, last = -1, -HUGE
    for place in range(count):
        end = order[place]
        if angles[end] > last + SAME_ANGLE:
            last = angles[end]
            cells[max(here, 0)].high = last
            here += 1
            cells[here].low, cells[here].first_part, cells[here].first_span = last, -1, -1
        buckets[end] = here
    for slot in range(fan.parts):
        part = parts[slot]
        part.first, part.last = buckets[2 * slot], buckets[2 * slot + 1]
        part.next, cells[part.first].first_part = cells[part.first].first_part, slot
    for slot in range(fan.spans):
        span = spans[slot]
        span.first, span.last = buckets[2 * (fan.parts + slot)], buckets[2 * (fan.parts + slot) + 1]
        span.next, cells[span.first].first_span = cells[span.first].first_span, slot
    fan.cells = here
