import java.io.*;
import java.math.BigInteger;
import java.nio.charset.StandardCharsets;
import java.security.*;
import java.util.zip.*;

/** Prints the MD5, time and name of each entry of the zip on standard input. */
class ZipDigests {
  public static void main(String[] arguments) throws Exception {
    var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    // Names must be read as UTF-8 because of their flag, not because that is the default.
    var zip = new ZipInputStream(new BufferedInputStream(System.in, 1 << 20), StandardCharsets.ISO_8859_1);
    for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
      var md5 = MessageDigest.getInstance("MD5");
      zip.transferTo(new DigestOutputStream(OutputStream.nullOutputStream(), md5));
      out.printf("%032x %d %s%n", new BigInteger(1, md5.digest()), entry.getTime() / 1000, entry.getName());
    }
  }
}
