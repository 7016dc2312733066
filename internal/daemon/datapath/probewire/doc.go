// Package probewire packs probes and replies into the value of one NDNLPv2
// header field.
//
// # The field
//
// Its type is 940, which forwarders would ignore. There is only one such field,
// because NFD drops a frame whose fields repeat. Its value is the version byte 1, and
// then up to 16 messages. Numbers are big-endian, and a varint is as in protocol
// buffers. A field with a value that is out of range, negative or not a number is
// dropped whole; its frame's packet is still handled.
//
// A probe has these parts. S and y are as in docs/internals/algorithm.md.
//
//	kind           1 byte          a sum of 1 (has a name), 2 (has S) and 4 (has a size)
//	ID             varint          echoed in the reply; its low byte counts the link's
//	                               probes, which shows how many were lost
//	Interests      varint          how many it stands for
//	hops           1 byte          it is dropped at 64
//	S              float32         the sum of y over the nodes passed, from 0 to 1.1;
//	                               absent means 0
//	packets, size  1 byte, varint  the item's packets and bytes, once they are known
//	name           varint, bytes   the value of the item's Name element; absent means
//	                               the item of the frame's Interest
//
// An item is named by its Data's name, with any final segment number rounded down to a
// multiple of 32.
//
// A reply has these:
//
//	kind      1 byte   128
//	ID        varint   that of the probe
//	value     float32  the sum of cost × slope(S) over the links upstream of the sender
//	distance  float32  the cost of a byte from the sender to the origin
//
// For example, here are a probe for /a (ID 257, 3 Interests, 2 hops, S = 0.5, one packet
// of 1,000 bytes) and a reply (ID 5, value 1, distance 2):
//
//	01  07 8102 03 02 3f000000 01 e807 03 080161  80 05 3f800000 40000000
//
// # Links of protocol 2
//
// These kinds are sent only on such links. Where no message tells of a copy, the
// receiver takes the nearest to be the origin's.
//
//   - 129 has a reply's fields, and then a float32: the cost of a byte from the sender to
//     the nearest copy.
//   - 130 has a float32: the same cost for the frame's Data.
//   - 131 has nothing more. The frame's Interest is declined, and is to come by the direct
//     face. Every Interest that is refused comes back so.
//   - 132 has nothing more. The frame's Interest is withdrawn: it has been sent again by
//     the direct face, and its Data is to go that way alone.
//   - 133 has a varint and the value of a Name: a prefix that the sender manages. The side
//     that accepts a link starts with all of its own, and takes no others. The opener sends
//     its own when it begins to bypass the link. It still sends probes for them, so their
//     Interests are not counted again when they come by the direct face.
//   - 134 to 139 go only between neighbours that share their room. In order, they are
//     listen, summary, referral, saving, wanted and gone; see [Sideways].
package probewire
