// Package equipment decides how many servers of which model to install at each
// site of a video network and at its origin, so that servers and transport
// together cost the least. It follows Thouin, "Video-on-Demand Equipment
// Allocation" (2006), and adds an exact solver.
//
// Rates are in Gbit/s, storage in TB, distances in km, and money in whole units
// of one currency. Values are taken to lie in the ranges that package input
// enforces. Equal problems give equal designs.
package equipment

import (
	"fmt"
	"math"
	"strings"

	"github.com/ndncache/ndncache/internal/video/equipment/hitratio"
)

// Unlimited is the Uplink or MaxServers of a site that has no such limit.
const Unlimited = math.MaxFloat64

// Problem is a star of sites around one origin, which holds the whole library.
type Problem struct {
	Files, NewFiles float64 // whole numbers; the second is per week
	FileSize        float64 // GB
	Curve           hitratio.Curve

	Currency      string
	OriginStartup float64
	Transport     Transport

	Sites  []Site
	Models []Model
}

// Site is a place that may get servers, all of one model.
type Site struct {
	Name           string
	Demand         float64 // at the peak
	Startup        float64 // paid only if it gets a server
	OriginDistance float64
	ClientDistance float64
	Uplink         float64 // the most that it may draw from the origin
	MaxServers     float64 // a whole number
}

// Model is a kind of server, for a site or the origin.
type Model struct {
	Name                      string
	Streaming, Storage, Price float64
}

// Transport prices the links.
type Transport struct {
	InterfacePrice, DWDMPrice, AmplifierPrice float64
	FibrePrice                                float64 // per km
	FibresPerDWDM                             float64
	FibreRate                                 float64
	AmplifierSpacing                          float64
}

// uplinkPrice is the cost of 1 Gbit/s between the origin and a site.
func (t Transport) uplinkPrice(km float64) float64 {
	shared := 2*t.DWDMPrice + km*t.FibrePrice + t.AmplifierPrice*km/t.AmplifierSpacing
	return (2*t.InterfacePrice + shared/t.FibresPerDWDM) / t.FibreRate
}

// deliveryPrice is the cost of 1 Gbit/s between a site and its clients.
func (t Transport) deliveryPrice(km float64) float64 {
	return (2*t.InterfacePrice + km*t.FibrePrice) / t.FibreRate
}

// Library is what the hit ratio depends on.
func (p *Problem) Library() hitratio.Library {
	return hitratio.Library{Files: int(p.Files), NewFiles: int(p.NewFiles)}
}

// librarySize is in TB.
func (p *Problem) librarySize() float64 { return p.Files * p.FileSize / 1000 }

// refreshRate is what it takes to send a site each week's new files.
func (p *Problem) refreshRate() float64 { return p.NewFiles * p.FileSize * 8 / (7 * 24 * 3600) }

// The parts of a problem's input.
const (
	LibraryPart = "library"
	CostsPart   = "costs"
	SitesPart   = "sites"
	ModelsPart  = "models"
)

// Fault is what to change in one field of the input, or in a whole part if Key is empty.
type Fault struct {
	Part    string `json:"part"`
	Row     int    `json:"row"`
	Key     string `json:"key"`
	Message string `json:"message"`
}

// Faults is the error for a problem that cannot be solved as it stands.
type Faults []Fault

func (f Faults) Error() string {
	var lines []string
	for _, fault := range f {
		lines = append(lines, fmt.Sprintf("%s[%d].%s: %s", fault.Part, fault.Row, fault.Key, fault.Message))
	}
	return strings.Join(lines, "\n")
}
