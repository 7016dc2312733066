package main

import "github.com/spf13/cobra"

func planCommand() *cobra.Command {
	cmd := group("plan", "Decide what to store where, and how much storage to buy")
	cmd.AddCommand(planTiersCommand())
	cmd.AddCommand(planEquipmentCommand())
	cmd.AddCommand(forecastCommand())
	cmd.AddCommand(planPlacementCommand())
	cmd.AddCommand(planStagingCommand())
	return cmd
}
