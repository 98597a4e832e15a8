package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/storage/storagetest"
)

// echoStore is a read-only store in which every object holds the store's settings and the object's key.
type echoStore struct {
	objectStore // The test does not call the remaining methods.
	c           connection
}

func (s echoStore) retry(ctx context.Context, request func() error) error {
	return s.c.retry(ctx, request)
}

func (s echoStore) read(_ context.Context, at location, _, _ int64) (io.ReadCloser, Object, error) {
	if at.key == "secret" {
		return nil, Object{}, s.c.withAdvice(&statusError{status: http.StatusUnauthorized})
	}
	text := s.c.profile + " " + s.c.defaults["echo.zone"] + " " + at.key
	return io.NopCloser(strings.NewReader(text)), Object{Size: int64(len(text))}, nil
}

func TestRegisteringASchemeIsEnoughToAddAStore(t *testing.T) {
	storagetest.StartS3(t) // SettingsForWorkers also reads the AWS configuration, which must not be the user's.
	defer delete(schemes, "echo")
	schemes["echo"] = scheme{
		dial:          func(_ context.Context, c connection) (objectStore, error) { return echoStore{c: c}, nil },
		flags:         map[string]valueSyntax{profileFlag: nameValue("USER")},
		shareDefaults: func(_ context.Context, defaults map[string]string) { defaults["echo.zone"] = "north" },
	}
	settings := SettingsForWorkers(WithSettings(t.Context(), Settings{Profiles: map[string]string{"echo://b": "me"}}))
	dir, err := Abs("ECHO://b//d/")
	check(t, errors.Join(err, settings.Check()))
	stream, _, err := OpenWhole(WithSettings(t.Context(), settings), Join(dir, "f"))
	check(t, err)
	if got, err := io.ReadAll(stream); string(got) != "me north d/f" || err != nil {
		t.Errorf("read %q, %v", got, err)
	}

	_, _, err = OpenWhole(t.Context(), "echo://b/secret")
	if wantMessage(t, err, "check the credentials"); strings.Contains(fmt.Sprint(err), requesterPaysFlag) {
		t.Errorf("%v suggests a flag that the store does not accept", err)
	}
	for path, advice := range map[string]string{"hf://b": "echo://BUCKET/PATH or gs://", "echo:/b": "lacks a slash; write echo://"} {
		_, err = Abs(path)
		wantMessage(t, err, advice)
	}
	wantMessage(t, Settings{Profiles: map[string]string{"echo://b": ""}}.Check(), "echo://BUCKET=USER or s3://BUCKET=PROFILE")
	wantMessage(t, Settings{Payers: map[string]string{"echo://b": ""}}.Check(), "as gs://BUCKET=PROJECT or s3://BUCKET")
}
