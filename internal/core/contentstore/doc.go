// Package contentstore holds NDN Data packets within a byte limit that may
// change at any time. Policy chooses the items to keep, and Store adds their
// packets, NDN's rules for matching them, and an optional disk tier. Time is an
// argument: any monotonic offset from zero. Neither type is safe for concurrent
// use, and none of their methods waits for the disk unless it says so.
// docs/internals/store.md says how the disk tier behaves.
//
// # The index
//
// The index has one entry for each item, which is one packet or a run of up to 32
// segments. An entry has the name once, and 8 bytes for each packet: its size, its
// checksum and when it goes stale. Entries refer to each other by number, so the garbage
// collector does not scan them. Two hash tables find an item by key and by name, and a
// B-tree orders the names for CanBePrefix, listing and purging. A packet or a name has at
// most 65,535 bytes, and a store has at most 2³¹ items.
//
// Times are rounded down to a millisecond or, if the fresh packets of a run go stale more
// than 32 s apart, to 1/16,384 of that spread. If the wall clock reads earlier than when a
// packet was written, the packet counts as stale. A run holds segment numbers of one
// width, so a packet that writes its number in another width replaces the run.
//
// # Volumes
//
// A volume takes new packets until it has 1/32 of the store's bytes, but at least 256 KiB
// and at most 256 MiB. Packets wait until their item has not grown for half a second, or
// 8 MiB are waiting, and are written up to 1 MiB at a time. A packet that comes again
// unchanged is not written again: only its new age is.
//
// Items are put on trial from when a pool has to evict until an eighth of it is free
// again. One that leaves memory while on trial is dropped, but its key is remembered.
//
// A request for the first packet of a run, or a second request within it, reads the whole
// run. Once four packets of a run have been served, the next four runs are read ahead.
//
// A start reads the last 8 bytes of each index file, which give the bytes that the volume
// holds, and the newest 2 MiB of the indexes. Until the rest is indexed it counts against
// the limit, and is the first to go, a volume at a time, if the limit is cut. Meanwhile
// the store admits only into free room.
//
// # Files
//
// The format's version is in each file's name, and a folder with a later one is refused.
// NUMBER is eight hexadecimal digits. Other files are left alone.
//
//   - v2-NUMBER.data has the packets of the index's records, in their order, with nothing
//     between.
//   - v2-NUMBER.index has blocks, each appended with one write. A last block that is cut
//     short is ignored.
//   - XX/KEY.ndn is format 1, which is only read. It has "NDNC", the byte 1, and for each
//     packet: a CRC-32C of the rest, the lengths of its name and of the packet in 16 bits
//     each, the name and the packet. These files are deleted a megabyte at a time as they
//     are copied into volumes, so a crash loses nothing.
//
// Fixed fields are big-endian, and a number is an unsigned LEB128 varint. A block has:
//
//   - A header: the body's length, the complement of that, and the body's CRC-32C, in 32
//     bits each.
//   - A body: when it was written, as a number of Unix milliseconds, and then entries.
//   - A footer: the packets' bytes that the volume now holds, in 32 bits. Then a CRC-32C
//     of those and of the file's length up to the block's end, in 64 bits.
//
// An entry starts with its kind, which is a number:
//
//  1. Add a record. The item's key, in 64 bits. How many bytes of its name are those of
//     the block's last record, how many follow, and those bytes. A number whose bits are
//     the places in the run that it has. For each of these, the packet's size as a number,
//     its CRC-32C, and its time.
//  2. Drop a record. The record's number, counted from zero through the file.
//  3. Renew a packet. The record's number, the packet's number within it, and its time.
//
// The name is that of the run's first segment. The key is the XXH64 of that name, or its
// complement for segments that are pinned apart from their run. A time is the milliseconds
// for which the packet stays fresh after the block was written, less the same for the
// block's previous packet, as a zigzag number.
package contentstore
