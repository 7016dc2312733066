// Package compat tests that nothing which users rely on has been lost since the last
// release. It has only tests.
//
// The file testdata/release.txt lists what that release offered: its commands and
// flags, the keys of its JSON and of the YAML files that it read, its HTTP routes, its
// gRPC methods and fields, and its exported Go. The tests read the same from the
// working tree, so they need neither the repository's history nor a network.
//
// At a release, write the list anew from the release's commit or tag, and commit it:
//
//	go test ./internal/test/compat -record v1.2.0
//
// Only names and types are compared. What they mean is for the other tests to hold, and
// so are the columns of tables, which no struct names.
package compat
