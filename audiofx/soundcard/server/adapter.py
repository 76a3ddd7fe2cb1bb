"""PipeWire's process callback, in LLVM IR: copies audio between a node's ports and a `Callback`."""

import numpy as np

from audiofx.kernels import machine
from audiofx.kernels.cache import assembled

MOST_FRAMES = 1 << 16  # eight times the server's own limit

_GIVEN = ("buffer_of", "callback", "user_data", "ins", "outs", "ports", "gains", "source", "sink")
_KEPT = ("open", "busy", "zero", "cycles", "clock", "next", "longest_gap", "quiet", "patience")
WORDS = np.dtype([(name, np.int64) for name in _GIVEN + _KEPT])
# `times` is a `spa_io_clock`, with its id, position and duration at bytes 4, 88 and 96.
_ADAPTER = """
define internal i64 @word(ptr %words, i64 %index) alwaysinline {{
  %place = getelementptr i64, ptr %words, i64 %index
  %value = load atomic i64, ptr %place seq_cst, align 8
  ret i64 %value
}}

define internal ptr @address(ptr %words, i64 %index) alwaysinline {{
  %value = call i64 @word(ptr %words, i64 %index)
  %address = inttoptr i64 %value to ptr
  ret ptr %address
}}

define internal i64 @swap(ptr %words, i64 %index, i64 %new) alwaysinline {{
  %old = call i64 @word(ptr %words, i64 %index)
  %place = getelementptr i64, ptr %words, i64 %index
  store atomic i64 %new, ptr %place seq_cst, align 8
  ret i64 %old
}}

; It returns whether there was any sound.
define internal i1 @copy(ptr %from, i64 %step, ptr %to, i64 %stride, i64 %frames, float %gain) {{
start:
  br label %test
test:
  %t = phi i64 [0, %start], [%u, %body]
  %any = phi i1 [0, %start], [%so_far, %body]
  %more = icmp ult i64 %t, %frames
  br i1 %more, label %body, label %end
body:
  %i = mul i64 %t, %step
  %source = getelementptr float, ptr %from, i64 %i
  %x = load float, ptr %source
  %y = fmul float %x, %gain
  %j = mul i64 %t, %stride
  %sink = getelementptr float, ptr %to, i64 %j
  store float %y, ptr %sink
  %sounds = fcmp une float %x, 0.0
  %so_far = or i1 %any, %sounds
  %u = add i64 %t, 1
  br label %test
end:
  ret i1 %any
}}

; Between the ports and interleaved frames. A port with no link has no buffer.
define internal i1 @move(ptr %words, i64 %first, i64 %count, ptr %mixed, i64 %frames,
                         i1 %giving, i1 %open) {{
start:
  %ports = call ptr @address(ptr %words, i64 {ports})
  %gains = call ptr @address(ptr %words, i64 {gains})
  %buffer_of = call ptr @address(ptr %words, i64 {buffer_of})
  %zero = getelementptr i64, ptr %words, i64 {zero}
  %narrow = trunc i64 %frames to i32
  br label %test
test:
  %c = phi i64 [0, %start], [%d, %take], [%d, %give]
  %any = phi i1 [0, %start], [%so_far, %take], [0, %give]
  %more = icmp ult i64 %c, %count
  br i1 %more, label %body, label %end
body:
  %d = add i64 %c, 1
  %index = add i64 %first, %c
  %port = call ptr @address(ptr %ports, i64 %index)
  %buffer = call ptr %buffer_of(ptr %port, i32 %narrow)
  %linked = icmp ne ptr %buffer, null
  %column = getelementptr float, ptr %mixed, i64 %c
  br i1 %giving, label %give, label %take
take:
  %heard = select i1 %linked, ptr %buffer, ptr %zero
  %step = zext i1 %linked to i64
  %taken = select i1 %open, i64 %frames, i64 0
  %sounds = call i1 @copy(ptr %heard, i64 %step, ptr %column, i64 %count, i64 %taken, float 1.0)
  %so_far = or i1 %any, %sounds
  br label %test
give:
  %made = select i1 %open, ptr %column, ptr %zero
  %stride = select i1 %open, i64 %count, i64 0
  %given = select i1 %linked, i64 %frames, i64 0
  %place = getelementptr float, ptr %gains, i64 %c
  %gain = load float, ptr %place
  call i1 @copy(ptr %made, i64 %stride, ptr %buffer, i64 1, i64 %given, float %gain)
  br label %test
end:
  ret i1 %any
}}

; 1 if the graph's clock has gone on without this node.
define internal i64 @missed(ptr %words, ptr %times, i64 %frames) {{
  %both = load i64, ptr %times
  %id = lshr i64 %both, 32
  %field = getelementptr i8, ptr %times, i64 88
  %position = load i64, ptr %field
  %end = add i64 %position, %frames
  %old_id = call i64 @swap(ptr %words, i64 {clock}, i64 %id)
  %due = call i64 @swap(ptr %words, i64 {next}, i64 %end)
  %longest = call i64 @word(ptr %words, i64 {longest_gap})
  %gap = sub i64 %position, %due
  %same = icmp eq i64 %id, %old_id
  %late = icmp sge i64 %gap, %frames
  %brief = icmp slt i64 %gap, %longest
  %skipped = and i1 %same, %late
  %counts = and i1 %skipped, %brief
  %flag = zext i1 %counts to i64
  ret i64 %flag
}}

define void @{entry}(ptr %words, ptr %times) {{
start:
  call i64 @swap(ptr %words, i64 {busy}, i64 1)
  %gate = call i64 @word(ptr %words, i64 {open})
  %open = icmp ne i64 %gate, 0
  %field = getelementptr i8, ptr %times, i64 96
  %duration = load i64, ptr %field
  %fits = icmp ult i64 %duration, {most}
  %frames = select i1 %fits, i64 %duration, i64 {most}
  %flags = call i64 @missed(ptr %words, ptr %times, i64 %frames)
  %ins = call i64 @word(ptr %words, i64 {ins})
  %outs = call i64 @word(ptr %words, i64 {outs})
  %source = call ptr @address(ptr %words, i64 {source})
  %sink = call ptr @address(ptr %words, i64 {sink})
  %sounds = call i1 @move(ptr %words, i64 0, i64 %ins, ptr %source, i64 %frames, i1 0, i1 %open)
  %was_quiet = call i64 @word(ptr %words, i64 {quiet})
  %longer = add i64 %was_quiet, %frames
  %quiet = select i1 %sounds, i64 0, i64 %longer
  call i64 @swap(ptr %words, i64 {quiet}, i64 %quiet)
  %patience = call i64 @word(ptr %words, i64 {patience})
  %awake = icmp ule i64 %quiet, %patience
  %runs = and i1 %open, %awake
  br i1 %runs, label %run, label %end
run:
  %callback = call ptr @address(ptr %words, i64 {callback})
  %data = call ptr @address(ptr %words, i64 {user_data})
  call i32 %callback(ptr %source, ptr %sink, i64 %frames, ptr null, i64 %flags, ptr %data)
  br label %end
end:
  call i1 @move(ptr %words, i64 %ins, i64 %outs, ptr %sink, i64 %frames, i1 1, i1 %runs)
  %cycles = call i64 @word(ptr %words, i64 {cycles})
  %counted = add i64 %cycles, 1
  call i64 @swap(ptr %words, i64 {cycles}, i64 %counted)
  call i64 @swap(ptr %words, i64 {busy}, i64 0)
  ret void
}}
"""


def adapter() -> int:
    """Return the address of a function of `WORDS` and of the graph's position."""
    places = {name: index for index, name in enumerate(_GIVEN + _KEPT)}
    text = _ADAPTER.format(entry=machine.ENTRY, most=MOST_FRAMES, **places)
    return assembled(text)
