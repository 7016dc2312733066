package mgmt

import (
	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"

	"github.com/ndncache/ndncache/internal/ndn"
)

// Strategy is a forwarding strategy's short name.
type Strategy string

// The strategies that both forwarders have.
const (
	BestRoute Strategy = "best-route"
	Multicast Strategy = "multicast"
)

// strategyPrefix has the components of a strategy's full name that come before its short one.
const strategyPrefix, strategyDepth = "/localhost/nfd/strategy/", 3

// Strategies holds each prefix that has a strategy of its own. Its keys are ndn.Names.
type Strategies map[string]Strategy

// Of is the strategy for a name.
func (s Strategies) Of(name ndn.Name) Strategy {
	strategy := BestRoute
	for prefix := range name.Prefixes() {
		if own, has := s[string(prefix)]; has {
			strategy = own
		}
	}
	return strategy
}

// Strategies lists the strategies.
func (c *Client) Strategies() (Strategies, error) {
	list, err := dataset(c, strategiesPath, nfd.ParseStrategyChoiceMsg)
	if err != nil {
		return nil, err
	}
	strategies := Strategies{}
	for _, choice := range list.StrategyChoices {
		if choice.Strategy != nil && len(choice.Strategy.Name) > strategyDepth {
			strategies[string(ndn.FromLibrary(choice.Name))] = Strategy(choice.Strategy.Name[strategyDepth].String())
		}
	}
	return strategies, nil
}

// SetStrategy gives a prefix a strategy.
func (c *Client) SetStrategy(prefix ndn.Name, strategy Strategy) error {
	name, err := ndn.ParseName(strategyPrefix + string(strategy))
	if err == nil {
		_, err = c.command("strategy-choice", "set", &nfd.ControlArgs{Name: prefix.Library(), Strategy: &nfd.Strategy{Name: name.Library()}})
	}
	return err
}
