package pipeline_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/neardup/neardup/pipeline"
)

func ExampleRun() {
	dir, err := os.MkdirTemp("", "neardup")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	result, err := pipeline.Run(context.Background(), pipeline.Config{Inputs: []string{"../testdata/sample"}, Output: dir})
	fmt.Println(result.Kept, "kept,", result.Removed, "removed;", err)
	// Output: 12 kept, 7 removed; <nil>
}
