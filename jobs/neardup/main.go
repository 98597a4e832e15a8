// Command neardup removes near-duplicate documents from training corpora.
package main

import "github.com/neardup/neardup/internal/cli"

// release is set by the linker in wheels and released binaries.
var release string

func main() { cli.Main(release) }
