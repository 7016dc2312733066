// Command ndncache shares one storage budget among NDN forwarders. It holds the
// agent, a stock forwarder, the operator's commands, a testbed and a simulator.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/base/version"
)

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := rootCommand().ExecuteContext(ctx); err != nil {
		if errors.Is(err, context.Canceled) && ctx.Err() != nil {
			err = errors.New("interrupted")
		}
		fmt.Fprintln(os.Stderr, "ndncache:", err)
		return 1
	}
	return 0
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "ndncache",
		Short:         "Share one cache budget among NDN forwarders",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetFlagErrorFunc(flagError)
	root.PersistentFlags().Bool("json", false, "print the result as one JSON object")
	section := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
		}
		root.AddCommand(commands...)
	}
	section("Try it", demoCommand(), testbedCommand(), trafficCommand())
	section("Set up and run", initCommand(), addNodeCommand(), reissueCommand(), composeCommand(), agentCommand(), forwarderCommand(), nodeCommand())
	section("Operate", statusCommand(), doctorCommand(), budgetCommand(), tenantCommand(), storeCommand(), explainCommand(), observeCommand(), recordCommand(), drainCommand(), retireCommand())
	section("Simulate and solve", compareCommand(), hybridCommand(), simCommand(), optimumCommand(), topologyCommand(), traceCommand(), scenarioCommand(), monthCommand())
	section("Plan", planCommand(), applyCommand(), pinCommand(), unpinCommand(), pinsCommand())
	root.AddCommand(versionCommand(), watchdogCommand(), readyCommand(), relayCommand())
	return root
}
