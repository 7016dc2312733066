package main

import (
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/ndncache/ndncache/internal/ops/provision"
)

// The environment variables that stand in for flags.
const (
	configVariable          = "NDNCACHE_CONFIG"
	forwarderConfigVariable = "NDNCACHE_FORWARDER_CONFIG"
	operatorVariable        = "NDNCACHE_OPERATOR"
)

// systemDir is where the packages and the systemd units keep a node's files.
const systemDir = "/etc/ndncache"

// defaultConfig is what the variable names, or else the file in the working folder or the system's.
func defaultConfig(file, variable string) string {
	if path := os.Getenv(variable); path != "" {
		return path
	}
	if _, err := os.Stat(file); err == nil {
		return file
	}
	return filepath.Join(systemDir, file)
}

func configFlag(cmd *cobra.Command, path *string, usage string) {
	file, variable := provision.AgentFile, configVariable
	if cmd.Name() == "forwarder" {
		file, variable = provision.ForwarderFile, forwarderConfigVariable
	}
	cmd.Flags().StringVar(path, "config", defaultConfig(file, variable), usage+"; without it, $"+variable+", ./"+file+" or that in "+systemDir)
	cmd.Flags().Lookup("config").DefValue = "" // the usage has said it
}
