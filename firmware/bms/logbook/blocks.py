"""The log's format. It is a row of 512-byte blocks, each whole in itself, followed by zeros.

header   FIELDS, packed as HEADER; time_ms and the samples lost count from the boot
INFO     count bytes of JSON: board, cells, sensors, hz, scale
SAMPLES  count pairs of 12 bits in three bytes, from sample number `first`; extra is the zero, in 1/256 count
CELLS    count words from word `first` of: cells in mV, temperatures, SOC in 0.01 %; extra is the current in mA
EVENTS   count times five 32-bit words, as in `bms.journal`, but with time_ms first
CURVE    count bytes of JSON: `cell`, `fell` and `rated` of `bms.differences`. first is the capacity in mAh, and
         extra rises while any cell is bled
end      CRC-32 of the 508 bytes before it. Everything is little-endian.
"""

FILE_NAME = "PACKLOG.BIN"
MAGIC, VERSION = b"PW", 1
FIELDS = "magic version kind boot count time_ms first extra lost"
HEADER = "<2sBBHHIIiI"
SIZE, PAYLOAD_AT, CRC_AT = 512, 24, 508
INFO, SAMPLES, CELLS, EVENTS, CURVE = 0, 1, 2, 3, 4
PAIRS, WORDS, MOST_EVENTS = 160, 242, 24
