"""Prints the MD5, time and name of each entry of a zip."""

import calendar
import hashlib
import sys
import zipfile

with zipfile.ZipFile(sys.argv[1]) as archive:
    for entry in archive.infolist():
        with archive.open(entry) as content:
            digest = hashlib.file_digest(content, "md5").hexdigest()
        print(digest, calendar.timegm(entry.date_time), entry.filename)
