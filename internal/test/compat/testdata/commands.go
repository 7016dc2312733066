// The tests add this file to the command, which then lists its commands and flags,
// hidden ones included, and exits.
package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() {
	root := rootCommand()
	root.InitDefaultVersionFlag()
	printFlagsForTest(root)
	os.Exit(0)
}

func printFlagsForTest(cmd *cobra.Command) {
	path := cmd.CommandPath()
	fmt.Printf("command\t%s\t%s\n", path, cmd.Name())
	for _, alias := range cmd.Aliases {
		fmt.Printf("command\t%s\t%s\n", path, alias)
	}
	listFlag := func(flag *pflag.Flag) {
		value := ""
		if flag.NoOptDefVal == "" {
			value = " VALUE"
		}
		fmt.Printf("flag\t%s\t--%s%s\n", path, flag.Name, value)
		if flag.Shorthand != "" {
			fmt.Printf("flag\t%s\t-%s%s\n", path, flag.Shorthand, value)
		}
	}
	cmd.LocalFlags().VisitAll(listFlag)
	cmd.InheritedFlags().VisitAll(listFlag)
	for _, child := range cmd.Commands() {
		printFlagsForTest(child)
	}
}
