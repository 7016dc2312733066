package control

import (
	"math"
	"time"
)

// Rule names a way of playing the game.
type Rule string

// The rules.
const (
	Game  Rule = "game"  // the default
	Paper Rule = "paper" // as published by Mai, Ioannidis, Pesavento and Benmohamed
)

// Rounding is how Paper turns Σ y into a number of items.
type Rounding string

// The roundings.
const (
	Hard Rounding = "hard" // down
	Soft Rounding = "soft" // to the nearest
)

// Weights is how Paper weighs links when it averages.
type Weights string

// The weightings.
const (
	ByDegree Weights = "degree"   // 1 ÷ (1 + the larger degree)
	Constant Weights = "constant" // 1 ÷ founders
)

// Unlimited is the Capacity of a node with no limit of its own.
const Unlimited = math.MaxInt64

// MaxReach is the furthest from its path that a request is served, in hops.
const MaxReach = 1

// Automatic is the Reactive under which the market finds the share.
const Automatic = -1

// Settings say how a node plays. All but Capacity and Reach must be equal across a cluster.
type Settings struct {
	Rule     Rule
	Rounding Rounding
	Weights  Weights
	Round    time.Duration
	Reactive float64 // the share of the budget, from 0 to 1, that claims may not take; or Automatic
	Capacity int64   // the most bytes that this node holds
	// Reach is how many hops off its path a request may be served: 0 or, under Game, MaxReach.
	Reach int
	// Thrifty keeps messages in proportion to traffic, as befits real links. A
	// simulation's sizes need not be bytes, so it leaves this off.
	Thrifty bool
}

// Defaults returns the settings that apply where a user gives none.
func Defaults() Settings {
	return Settings{Rule: Game, Rounding: Hard, Weights: ByDegree, Round: time.Second, Reactive: Automatic, Capacity: Unlimited}
}
