"""For the unix port: saves through `bms.stored` on real littlefs, with the power cut at every write in turn."""

import sys

import vfs

sys.path.insert(0, sys.argv[1])
from bms import stored

BLOCK = 4096


class Flash:
    """NOR flash that dies during its nth operation, having done a part of it."""

    def __init__(self, data, cut_at=-1, share=0):
        self.data, self.cut_at, self.share = data, cut_at, share
        self.operations = self.erases = 0

    def change(self, start, new):
        if self.cut_at < 0 or self.operations <= self.cut_at:
            done = int(len(new) * self.share) if self.operations == self.cut_at else len(new)
            self.data[start : start + done] = new[:done]
        self.operations += 1
        return -5 if 0 <= self.cut_at < self.operations else 0

    def readblocks(self, block, into, offset=0):
        into[:] = self.data[block * BLOCK + offset : block * BLOCK + offset + len(into)]

    def writeblocks(self, block, data, offset=0):
        start = block * BLOCK + offset
        return self.change(
            start, bytes(old & new for old, new in zip(self.data[start : start + len(data)], data))
        )

    def ioctl(self, request, block):
        if request == 6:
            self.erases += 1
            return self.change(block * BLOCK, b"\xff" * BLOCK)
        return {4: len(self.data) // BLOCK, 5: BLOCK}.get(request, 0)


def mounted(flash, action):
    vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
    try:
        return action()
    finally:
        vfs.umount("/flash")


def save(number):
    stored.write("/flash/state", {"number": number, "filler": "x" * 600})
    if number % 8 == 0:
        stored.write("/flash/box", {"number": number}, (bytes(5600),))


def numbers():
    return [stored.read("/flash/" + name)[0]["number"] for name in ("state", "box")]


image = bytearray(b"\xff" * 24 * BLOCK)
vfs.VfsLfs2.mkfs(Flash(image), progsize=256)
mounted(Flash(image), lambda: save(0))
cuts = erases = 0
SAVES = 24  # enough to fill and compact littlefs's own directory blocks several times
for number in range(1, SAVES + 1):
    before, old, whole = bytes(image), mounted(Flash(image), numbers), Flash(image)
    mounted(whole, lambda: save(number))
    erases += whole.erases
    for cut_at in range(whole.operations):
        for share in (0, 0.05, 0.5, 1):
            left = bytearray(before)
            try:
                mounted(Flash(left, cut_at, share), lambda: save(number))
            except OSError:
                pass
            for found, was in zip(mounted(Flash(left), numbers), old):
                assert found in (was, number), (number, cut_at, share, found)
            mounted(Flash(left), lambda: save(800))
            assert mounted(Flash(left), numbers) == [800, 800]
            cuts += 1
print(cuts, erases / SAVES)
