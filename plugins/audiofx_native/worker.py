"""The queues between an LV2 plugin's audio call and its worker. Each has one writer and reader.

A queue is two int32 counts, of the messages written and read, and then its slots. A slot is the
size of a message, in eight bytes, and the message.
"""

from collections.abc import Iterator

import numpy as np

from audiofx.plugin import c_function, call_c, inline, load_int32, store_int32

_SLOTS, _SLOT_BYTES, _HEAD_BYTES = 32, 8192, 8
_READ_AT = 4
_NO_SPACE = 2

_POST = f"""
define i32 @callback(ptr %queue, i32 %size, ptr %data) {{
start:
  %written = load i32, ptr %queue
  %read_at = getelementptr i8, ptr %queue, i32 {_READ_AT}
  %read = load atomic i32, ptr %read_at acquire, align 4
  %waiting = sub i32 %written, %read
  %is_full = icmp uge i32 %waiting, {_SLOTS}
  %is_large = icmp ugt i32 %size, {_SLOT_BYTES - _HEAD_BYTES}
  %is_refused = or i1 %is_full, %is_large
  %index = and i32 %written, {_SLOTS - 1}
  %slots = getelementptr i8, ptr %queue, i32 {_HEAD_BYTES}
  %slot = getelementptr [{_SLOT_BYTES} x i8], ptr %slots, i32 %index
  %body = getelementptr i8, ptr %slot, i32 {_HEAD_BYTES}
  br i1 %is_refused, label %refuse, label %test
test:
  %i = phi i32 [0, %start], [%next, %copy]
  %is_done = icmp eq i32 %i, %size
  br i1 %is_done, label %publish, label %copy
copy:
  %from = getelementptr i8, ptr %data, i32 %i
  %to = getelementptr i8, ptr %body, i32 %i
  %byte = load i8, ptr %from
  store i8 %byte, ptr %to
  %next = add i32 %i, 1
  br label %test
publish:
  store i32 %size, ptr %slot
  %count = add i32 %written, 1
  store atomic i32 %count, ptr %queue release, align 4
  ret i32 0
refuse:
  ret i32 {_NO_SPACE}
}}"""


def post_function() -> int:
    """Return the address of what serves as both `schedule_work` and `respond`."""
    return c_function(_POST)


class Queue:
    def __init__(self) -> None:
        self._words = np.zeros((_HEAD_BYTES + _SLOTS * _SLOT_BYTES) // 4, np.int32)
        self.address: int = self._words.ctypes.data

    def is_waiting(self) -> bool:
        return bool(self._words[0] != self._words[1])

    def messages(self) -> Iterator[tuple[int, int]]:
        """Yield the size and the address of each message that is waiting now."""
        for _ in range((int(self._words[0]) - int(self._words[1])) % (1 << 32)):
            offset = _HEAD_BYTES + _SLOT_BYTES * (int(self._words[1]) % _SLOTS)
            yield int(self._words[offset // 4]), self.address + offset + _HEAD_BYTES
            self._words[1:2] += 1


@inline
def deliver(queue: int, respond: int, handle: int) -> None:
    """Give the plugin its worker's replies."""
    read = load_int32(queue + _READ_AT)
    while read != load_int32(queue):
        slot = queue + _HEAD_BYTES + _SLOT_BYTES * (read & _SLOTS - 1)
        call_c(respond, np.int32, handle, load_int32(slot), slot + _HEAD_BYTES)
        store_int32(queue + _READ_AT, read + 1)
        read = load_int32(queue + _READ_AT)
