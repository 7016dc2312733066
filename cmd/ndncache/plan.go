package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ndncache/ndncache/internal/format/nodename"
)

// defaultPeriod is what a forecast is for, and how long a placement stands.
const defaultPeriod = 24 * time.Hour

func planCommand() *cobra.Command {
	return group("plan", "Decide what to store where, and how much storage to buy",
		planTiersCommand(), planEquipmentCommand(), planForecastCommand(), planPlacementCommand(), planStagingCommand())
}

// checkPlanName checks the value of --name, if that was given.
func checkPlanName(flags *pflag.FlagSet, name string) error {
	if err := nodename.Check(name); err != nil && flags.Changed("name") {
		return fmt.Errorf("--name: %w", err)
	}
	return nil
}
