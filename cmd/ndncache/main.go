// Command ndncache shares one storage budget among NDN forwarders. It holds the
// agent, a stock forwarder, the operator's commands, a testbed and a simulator.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/agent"
	"github.com/ndncache/ndncache/internal/base/version"
	"github.com/ndncache/ndncache/internal/ops/supervise"
)

func main() {
	cobra.EnableCommandSorting = false // help lists commands in the order in which a newcomer needs them
	os.Exit(run())
}

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	root, out := rootCommand(), &watchedOutput{Writer: os.Stdout}
	if wantsJSON(os.Args[1:]) {
		root.SetOut(out)
	}
	err := root.ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "ndncache:", err)
	if wantsJSON(os.Args[1:]) && !out.used { // a result that was printed stays the one object
		_ = json.NewEncoder(os.Stdout).Encode(failure{err.Error()})
	}
	if errors.Is(err, agent.ErrRetired) {
		return supervise.RetiredStatus
	}
	return 1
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
	section("Start here", demoCommand(), compareCommand(), initCommand(), nodeCommand(), statusCommand(), doctorCommand())
	section("Experiment live", testbedCommand(), trafficCommand())
	section("Set up and run", addNodeCommand(), removeNodeCommand(), composeCommand(), agentCommand(), forwarderCommand())
	section("Operate", budgetCommand(), tenantCommand(), prefixCommand(), reclaimCommand(), storeCommand(), explainCommand(), observeCommand(), recordCommand(), drainCommand(), retireCommand())
	section("Keys", addOperatorCommand(), reissueCommand(), revokeCommand(), rotateCommand(), signaturesCommand())
	section("Simulate and solve", simCommand(), optimumCommand(), hybridCommand(), topologyCommand(), traceCommand(), scenarioCommand(), monthCommand())
	section("Plan", planCommand(), applyCommand(), pinCommand(), unpinCommand(), pinsCommand())
	root.AddCommand(versionCommand(), watchdogCommand(), readyCommand(), relayCommand())
	return root
}
