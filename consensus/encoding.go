package consensus

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	engine "github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/core/control"
	pb "github.com/ndncache/ndncache/proto"
)

// A message or a state is JSON around the agent's own protocol buffers, which later
// releases go on reading.

// format is the version of that JSON.
const format = 1

// clusterID is a digest of the founders. Under two lists, the same credit would be made twice.
type clusterID string

func clusterOf(founders []string) clusterID {
	const size = 8 // bytes; it guards against mistakes, and not forgery
	digest := sha256.Sum256(fmt.Appendf(nil, "%q", founders))
	return clusterID(hex.EncodeToString(digest[:size]))
}

// header says whom a message or a state is for.
type header struct {
	Format  int       `json:"format"`
	Cluster clusterID `json:"cluster"`
	For     string    `json:"for"`
}

func (n *Node) check(h header) error {
	switch {
	case h.Format != format:
		return fmt.Errorf("it has format %d, and this release reads %d", h.Format, format)
	case h.Cluster != n.cluster:
		return errors.New("it is of a cluster with other founders")
	case h.For != n.name:
		return fmt.Errorf("it is for node %q", h.For)
	}
	return nil
}

type encodedMessage struct {
	header
	From string `json:"from"`
	Tick []byte `json:"tick"`
}

func (n *Node) encodeMessage(to string, m engine.Message) ([]byte, error) {
	tick, err := proto.Marshal(pbconv.TickToProto(&control.Message{Ledger: m}))
	if err != nil {
		return nil, err
	}
	return json.Marshal(encodedMessage{header{format, n.cluster, to}, n.name, tick})
}

func (n *Node) decodeMessage(message []byte) (from string, m engine.Message, err error) {
	var encoded encodedMessage
	if err := json.Unmarshal(message, &encoded); err != nil {
		return "", m, err
	}
	if err := n.check(encoded.header); err != nil {
		return "", m, err
	}
	var tick pb.Tick
	if err := proto.Unmarshal(encoded.Tick, &tick); err != nil {
		return "", m, err
	}
	decoded, err := pbconv.TickFromProto(&tick)
	return encoded.From, decoded.Ledger, err
}

type encodedState struct {
	header
	Account []byte        `json:"account"`
	Records []byte        `json:"records"`
	Links   []encodedLink `json:"links"`
	Unsure  bool          `json:"unsure"`
}

// encodedLink has the totals of the whole budget, which is the only fund here.
type encodedLink struct {
	Peer     string `json:"peer"`
	Granted  uint64 `json:"granted"`
	Received uint64 `json:"received"`
}

func (n *Node) encodeState(state *engine.State) (_ []byte, err error) {
	encoded := encodedState{header: header{format, n.cluster, n.name}, Unsure: state.Unsure}
	if encoded.Account, err = proto.Marshal(pbconv.AccountToProto(state.Account)); err != nil {
		return nil, err
	}
	if encoded.Records, err = proto.Marshal(pbconv.RecordsToProto(&state.Records)); err != nil {
		return nil, err
	}
	for _, link := range state.Links {
		totals := link.Totals[engine.Whole]
		encoded.Links = append(encoded.Links, encodedLink{link.Peer, totals.Granted, totals.Received})
	}
	return json.Marshal(encoded)
}

// decodeState returns nil for no state.
func (n *Node) decodeState(saved []byte) (*engine.State, error) {
	if len(saved) == 0 {
		return nil, nil
	}
	var encoded encodedState
	if err := json.Unmarshal(saved, &encoded); err != nil {
		return nil, err
	}
	if err := n.check(encoded.header); err != nil {
		return nil, err
	}
	var account pb.Account
	var records pb.Records
	if err := errors.Join(proto.Unmarshal(encoded.Account, &account), proto.Unmarshal(encoded.Records, &records)); err != nil {
		return nil, err
	}
	state := &engine.State{Account: pbconv.AccountFromProto(&account), Records: pbconv.RecordsFromProto(&records), Unsure: encoded.Unsure}
	for _, link := range encoded.Links {
		totals := engine.Totals{Granted: link.Granted, Received: link.Received}
		state.Links = append(state.Links, engine.Link{Peer: link.Peer, Totals: []engine.Totals{totals}})
	}
	return state, nil
}
