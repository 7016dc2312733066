package differential

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	enc "github.com/named-data/ndnd/std/encoding"

	"github.com/ndncache/ndncache/internal/ndn"
)

// The behaviours of producers.
const (
	answers       = "answers"
	silent        = "silent"
	nacks         = "nacks"
	answersSecond = "answers-second" // to it, as if the first were lost
	slow          = "slow"           // it answers once every try has been sent
	unsigned      = "unsigned"
)

// kinds are those of the Interests that are drawn.
var kinds = []string{"prefix", "hops-1", "hops-2", "hops-3", "hinted", "large", "irregular"}

// Each try of an Interest has a lifetime of its own, a millisecond apart, by which
// taps and producers know it. It outlasts a play, however slow the machine.
const firstLifetime = 60_000 * time.Millisecond

// The TLV types that are written here, so that the packets owe nothing to the agent's code.
const (
	tlvParametersDigest = 2
	tlvInterest         = 5
	tlvData             = 6
	tlvName             = 7
	tlvNonce            = 10
	tlvLifetime         = 12
	tlvMustBeFresh      = 18
	tlvContent          = 21
	tlvHint             = 30
	tlvCanBePrefix      = 33
	tlvHopLimit         = 34
	tlvParameters       = 36
)

func tlv(typ uint64, parts ...[]byte) []byte {
	value, head := bytes.Join(parts, nil), make([]byte, 18)
	n := enc.TLNum(typ).EncodeInto(head)
	n += enc.TLNum(len(value)).EncodeInto(head[n:])
	return append(head[:n], value...)
}

func name(uri string) ndn.Name {
	parsed, err := ndn.ParseName(uri)
	if err != nil {
		panic(err)
	}
	return parsed
}

// askMark starts the name component that numbers an ask, uniquely in its network.
const askMark = "ask-"

// interest makes one try of an ask, and gives its nonce.
func interest(ask line, id, try int) (packet, nonce []byte) {
	own := name(ask.prefix() + "/" + askMark + strconv.Itoa(id))
	var before, after []byte
	switch kind, size, _ := strings.Cut(ask[3], "-"); kind {
	case "prefix":
		before = append(tlv(tlvCanBePrefix), tlv(tlvMustBeFresh)...)
	case "hops":
		hops, _ := strconv.Atoi(size)
		after = tlv(tlvHopLimit, []byte{byte(hops)})
	case "hinted":
		before = tlv(tlvHint, tlv(tlvName, name("/p/v")))
	case "irregular":
		after = append(tlv(tlvHopLimit, []byte{9}), tlv(tlvHopLimit, []byte{9})...)
	case "large":
		after = tlv(tlvParameters, make([]byte, 1100)) // as much as ndnd sends in one datagram
		digest := sha256.Sum256(after)
		own = append(own, tlv(tlvParametersDigest, digest[:])...)
	}
	nonce = binary.BigEndian.AppendUint32(nil, rand.Uint32())
	lifetime := binary.BigEndian.AppendUint16(nil, uint16(int(firstLifetime.Milliseconds())+try))
	return tlv(tlvInterest, tlv(tlvName, own), before, tlv(tlvNonce, nonce), tlv(tlvLifetime, lifetime), after), nonce
}

// packet is a frame of one of the asks.
type packet struct {
	ndn.Frame
	id       int
	interest *ndn.Interest // nil for Data
	try      int
}

func readPacket(wire []byte) (p packet, ours bool) {
	p.Frame, _ = ndn.ParseFrame(bytes.Clone(wire))
	data, _ := ndn.ReadData(p.Packet)
	own := data.Name
	if asked, err := ndn.ReadInterest(p.Packet); err == nil {
		p.interest, own = &asked, asked.Name
		p.try = int((asked.Lifetime - firstLifetime).Milliseconds())
	}
	for _, component := range own.Library() {
		if number, found := strings.CutPrefix(string(component.Val), askMark); found {
			p.id, _ = strconv.Atoi(number)
			return p, true
		}
	}
	return p, false
}

// contentMark starts and ends what a producer says, so that it is found in any Data.
const contentMark = "|said|"

func answer(asked *ndn.Interest, says, behaviour string) []byte {
	own, content := asked.Name, []byte(contentMark+says+contentMark)
	if asked.CanBePrefix {
		own = append(bytes.Clone(own), name("/more")...)
	}
	if behaviour == unsigned {
		return tlv(tlvData, tlv(tlvName, own), tlv(tlvContent, content))
	}
	return (&ndn.Data{Name: own, Content: content, Freshness: time.Minute}).Encode()
}
