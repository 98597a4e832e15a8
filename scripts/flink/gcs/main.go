// Gcs is the object store of scripts/test-flink.
//
//	gcs serve DIR       run the GCS emulator, and write its environment to DIR/env
//	gcs copy FROM TO    copy a folder to or from it
//
// While the file DIR/hold exists, a write to a key that contains its text waits,
// and DIR/held says so. That stops a run at a known point.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "gcs:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	switch {
	case len(args) == 2 && args[0] == "serve":
		return serve(args[1])
	case len(args) == 3 && args[0] == "copy":
		return copyFolder(context.Background(), args[1], args[2])
	}
	return errors.New("usage: gcs serve DIR | gcs copy FROM TO")
}

func serve(dir string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	server, err := storagetest.NewGCS(dir)
	if err != nil {
		return err
	}
	defer server.Close()
	server.Before(func(op storagetest.Op, key string) {
		for op == storagetest.Write && ctx.Err() == nil {
			text, err := os.ReadFile(filepath.Join(dir, "hold"))
			if err != nil || !strings.Contains(key, strings.TrimSpace(string(text))) {
				return
			}
			_ = os.WriteFile(filepath.Join(dir, "held"), nil, 0o600)
			time.Sleep(50 * time.Millisecond)
		}
	})

	// The tests' locks lapse so soon that a machine busy starting JVMs could lose one.
	delete(server.Env, "NEARDUP_LOCK_BEAT")
	env := fmt.Appendf(nil, "BUCKET=%s\n", server.URL)
	for name, value := range server.Env {
		env = fmt.Appendf(env, "%s=%s\n", name, value)
	}
	if err := storage.WriteFile(ctx, filepath.Join(dir, "env"), env, storage.CreateOptions{}); err != nil {
		return err
	}
	<-ctx.Done()
	return nil
}

func copyFolder(ctx context.Context, from, to string) error {
	from, err := storage.Abs(from)
	if err != nil {
		return err
	}
	objects, err := storage.List(ctx, from)
	if err != nil {
		return err
	}
	for _, object := range objects {
		if err := copyFile(ctx, object.Path, storage.Join(to, object.Path[len(from):])); err != nil {
			return err
		}
	}
	return nil
}

func copyFile(ctx context.Context, from, to string) error {
	object, err := storage.Stat(ctx, from)
	if err != nil {
		return err
	}
	reader, err := storage.Open(ctx, object)
	if err != nil {
		return err
	}
	defer reader.Close()
	stream, err := reader.Stream(0, object.Size)
	if err != nil {
		return err
	}
	defer stream.Close()
	writer, err := storage.Create(ctx, to, storage.CreateOptions{})
	if err != nil {
		return err
	}
	defer writer.Abort()
	if _, err := io.Copy(writer, stream); err != nil {
		return err
	}
	_, err = writer.Commit()
	return err
}
