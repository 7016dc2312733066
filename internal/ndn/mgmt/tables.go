package mgmt

import (
	"errors"
	"fmt"
	"slices"
	"time"

	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"
	"github.com/named-data/ndnd/std/types/optional"

	"github.com/ndncache/ndncache/internal/ndn"
)

// Face is one of the forwarder's faces.
type Face struct {
	ID                  uint64
	URI                 string // of the far end
	LocalURI            string
	Local               bool   // its scope is this host
	InInterests, InData uint64 // packets
	InBytes             uint64 // of all frames
}

// Hop is a next hop in the RIB or the FIB.
type Hop struct {
	Face uint64
	Cost uint64
	// The RIB's flags.
	ChildInherit, Capture bool
}

// Table is a RIB or a FIB. Its keys are ndn.Names.
type Table map[string][]Hop

// StoreSettings are those of the forwarder's own content store.
type StoreSettings struct {
	Capacity     uint64 // packets; on ndnd, for each thread
	Admit, Serve bool
}

// StoreInfo is the state of the forwarder's own content store.
type StoreInfo struct {
	StoreSettings
	Entries uint64
}

// The datasets that say how the forwarder routes.
const (
	facesPath      = "faces/list"
	ribPath        = "rib/list"
	fibPath        = "fib/list"
	strategiesPath = "strategy-choice/list"
	storePath      = "cs/info"
)

// Tables holds what the methods of the same names return.
type Tables struct {
	RIB, FIB   Table
	Faces      []Face
	Strategies Strategies
	Store      StoreInfo
}

// Tables asks for all at once, so that a poll wakes each process once. The faces
// are listed after the routes that use them.
func (c *Client) Tables() (t Tables, err error) {
	if c.ahead, err = c.open(ribPath, fibPath, facesPath, strategiesPath, storePath); err != nil {
		return t, err
	}
	defer func() { c.ahead = nil }()
	if t.RIB, err = c.RIB(); err != nil {
		return t, err
	}
	if t.FIB, err = c.FIB(); err != nil {
		return t, err
	}
	if t.Faces, err = c.Faces(); err != nil {
		return t, err
	}
	if t.Strategies, err = c.Strategies(); err != nil {
		return t, err
	}
	t.Store, err = c.Store()
	return t, err
}

// Faces lists the forwarder's faces.
func (c *Client) Faces() ([]Face, error) {
	list, err := dataset(c, facesPath, nfd.ParseFaceStatusMsg)
	if err != nil {
		return nil, err
	}
	faces := make([]Face, len(list.Vals))
	for i, f := range list.Vals {
		faces[i] = Face{f.FaceId, f.Uri, f.LocalUri, f.FaceScope == nfd.FaceScopeLocal, f.NInInterests, f.NInData, f.NInBytes}
	}
	c.nfd = IsNFD(faces)
	return faces, nil
}

// IsNFD tells NFD from ndnd by a reserved face that only NFD has.
func IsNFD(faces []Face) bool {
	for _, face := range faces {
		if face.URI == "contentstore://" {
			return true
		}
	}
	return false
}

// RIB lists the routes.
func (c *Client) RIB() (Table, error) {
	list, err := dataset(c, ribPath, nfd.ParseRibStatus)
	if err != nil {
		return nil, err
	}
	table := Table{}
	for _, entry := range list.Entries {
		name := string(ndn.FromLibrary(entry.Name))
		for _, r := range entry.Routes {
			inherit, capture := r.Flags&uint64(nfd.RouteFlagChildInherit) != 0, r.Flags&uint64(nfd.RouteFlagCapture) != 0
			table[name] = append(table[name], Hop{r.FaceId, r.Cost, inherit, capture})
		}
	}
	return table, nil
}

// FIB lists the next hops in use.
func (c *Client) FIB() (Table, error) {
	list, err := dataset(c, fibPath, nfd.ParseFibStatus)
	if err != nil {
		return nil, err
	}
	table := Table{}
	for _, entry := range list.Entries {
		name := string(ndn.FromLibrary(entry.Name))
		for _, r := range entry.NextHopRecords {
			table[name] = append(table[name], Hop{Face: r.FaceId, Cost: r.Cost})
		}
	}
	return table, nil
}

// MaxPrefix is the most bytes in a prefix that a command can carry. ndnd's library
// misencodes a name component, here the command's parameters, of 253 bytes or more.
const MaxPrefix = 200

// Register adds or renews a route. Face zero is this client's own. A lease of
// zero never ends. The route's origin is "app", which is not readvertised.
func (c *Client) Register(prefix ndn.Name, hop Hop, lease time.Duration) error {
	if len(prefix) > MaxPrefix {
		return fmt.Errorf("a route's prefix has at most %d bytes, and %s has %d", MaxPrefix, prefix, len(prefix))
	}
	args := routeArgs(prefix, hop.Face)
	var flags nfd.RouteFlag
	if hop.ChildInherit {
		flags |= nfd.RouteFlagChildInherit
	}
	if hop.Capture {
		flags |= nfd.RouteFlagCapture
	}
	args.Cost, args.Flags = optional.Some(hop.Cost), optional.Some(uint64(flags))
	if lease > 0 {
		args.ExpirationPeriod = optional.Some(uint64(lease.Milliseconds()))
	}
	_, err := c.command("rib", "register", args)
	return err
}

// Unregister removes a route that Register added.
func (c *Client) Unregister(prefix ndn.Name, face uint64) error {
	_, err := c.command("rib", "unregister", routeArgs(prefix, face))
	return err
}

// SetHopCost adds a next hop, or changes its cost, in the FIB alone.
func (c *Client) SetHopCost(prefix ndn.Name, hop Hop) error {
	args := routeArgs(prefix, hop.Face)
	args.Cost = optional.Some(hop.Cost)
	_, err := c.command("fib", "add-nexthop", args)
	return err
}

// RemoveHop removes a next hop from the FIB alone.
func (c *Client) RemoveHop(prefix ndn.Name, face uint64) error {
	_, err := c.command("fib", "remove-nexthop", routeArgs(prefix, face))
	return err
}

// RemoveDefaultRoutes removes the routes for / on some faces, which may have closed. ndnd
// would keep their next hops, as it never takes one out of the FIB's root.
func (c *Client) RemoveDefaultRoutes(faces []uint64) error {
	fib, err := c.FIB()
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(fib[""], func(hop Hop) bool { return slices.Contains(faces, hop.Face) }) {
		return nil // the command would have ndnd rewrite its whole FIB
	}
	for _, remove := range []func(ndn.Name, uint64) error{c.Unregister, c.RemoveHop} {
		for _, face := range faces {
			if err := UnlessGone(remove(ndn.Name{}, face)); err != nil {
				return err
			}
		}
	}
	return nil
}

func routeArgs(prefix ndn.Name, face uint64) *nfd.ControlArgs {
	return &nfd.ControlArgs{Name: prefix.Library(), FaceId: optional.Some(face)}
}

// CreateFace makes a permanent face to uri, and returns its ID.
func (c *Client) CreateFace(uri string) (uint64, error) {
	return faceID(c.command("faces", "create", &nfd.ControlArgs{
		Uri: optional.Some(uri), FacePersistency: optional.Some(nfd.FacePersPermanent),
	}))
}

// SetLocalFields turns NDNLPv2's local fields on or off for this client's own
// face, and returns the face's ID.
func (c *Client) SetLocalFields(on bool) (uint64, error) {
	if face, ok := c.Conn.(InProcess); ok {
		return face.SetLocalFields(on), nil
	}
	args := &nfd.ControlArgs{Flags: optional.Some(uint64(0)), Mask: optional.Some(nfd.FaceFlagLocalFieldsEnabled)}
	if on {
		args.Flags = args.Mask
	}
	return faceID(c.command("faces", "update", args))
}

func faceID(result *nfd.ControlArgs, err error) (uint64, error) {
	if err != nil {
		return 0, err
	}
	id, ok := result.FaceId.Get()
	if !ok {
		return 0, errors.New("the forwarder's answer names no face")
	}
	return id, nil
}

// Store reports on the forwarder's own content store.
func (c *Client) Store() (StoreInfo, error) {
	message, err := dataset(c, storePath, nfd.ParseCsInfoMsg)
	if err != nil {
		return StoreInfo{}, err
	}
	info := message.CsInfo
	if info == nil {
		return StoreInfo{}, errors.New("cs/info: the dataset is empty")
	}
	settings := StoreSettings{info.Capacity, info.Flags&nfd.CsEnableAdmit != 0, info.Flags&nfd.CsEnableServe != 0}
	return StoreInfo{settings, info.NCsEntries}, nil
}

// SetStore configures the forwarder's own content store.
func (c *Client) SetStore(settings StoreSettings) error {
	var flags uint64
	if settings.Admit {
		flags |= nfd.CsEnableAdmit
	}
	if settings.Serve {
		flags |= nfd.CsEnableServe
	}
	_, err := c.command("cs", "config", &nfd.ControlArgs{
		Capacity: optional.Some(min(settings.Capacity, 1<<31-1)), // ndnd crashes at 2³¹
		Flags:    optional.Some(flags), Mask: optional.Some(nfd.CsEnableAdmit | nfd.CsEnableServe),
	})
	return err
}
