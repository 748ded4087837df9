package meta

// HasImportedIDs reports whether an import has copied an entry of a key, or keeps a place for one.
func (r Reader) HasImportedIDs(o Object) (bool, error) {
	_, found, err := firstRecords[importedID](r, spaceImportedID.object(o), nil, 0)
	return found, err
}

// MarkNotImported makes the id of an imported entry that is being removed stand as Awaited.
// If the source comes to list it again, it is copied back into its place.
func (h *History) MarkNotImported(v *Version) error {
	known, found, err := h.tx.importedID(h.object, v.SourceID)
	// The id of a null version may have moved on to its successor.
	if err != nil || !found || known.seq != v.Seq {
		return err
	}
	awaited := known
	awaited.absent = true
	return h.remember(Admission{entry: SourceEntry{ID: v.SourceID}, known: known}, awaited)
}
