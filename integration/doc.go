// Package integration holds the tests that need heavy or new libraries. It is a
// module of its own, so that those libraries never reach a user's go.mod.
package integration
