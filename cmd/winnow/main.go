// Winnow replays cache traces against eviction policies, to find the size and the policy that suit
// a workload. Run "winnow help" for its commands.
package main

import "github.com/winnow/winnow/simulator/command"

func main() { command.Main() }
