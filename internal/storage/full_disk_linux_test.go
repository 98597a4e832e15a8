package storage

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestFullDiskNamesFileAndRemedy(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Skip(err)
	}
	defer full.Close()
	dir := t.TempDir()
	writer, err := Create(t.Context(), dir+"/f", CreateOptions{})
	if err != nil {
		t.Fatal(err)
	}
	writer.(*localWriter).buffer.Reset(full)
	if _, err := writer.Write([]byte("buffered")); err != nil {
		t.Fatal(err)
	}
	_, err = writer.Commit()
	if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir+"/f") || !strings.Contains(err.Error(), "free some space") {
		t.Errorf("Commit = %v", err)
	}
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("left %v, %v", left, err)
	}
}
