import java.io.File;
import java.net.URL;
import java.net.URLClassLoader;
import java.util.Arrays;

/**
 * Starts Beam's Flink job server from a folder of jars: JobServer JARS FLAG...
 *
 * <p>The server uploads every jar that it can find on its class path with every job, which takes
 * longer than a small job does. The cluster has the same jars already, so this hides them.
 */
public class JobServer {
  public static void main(String[] args) throws Exception {
    File[] files = new File(args[0]).listFiles((folder, name) -> name.endsWith(".jar"));
    URL[] jars = new URL[files.length];
    for (int i = 0; i < files.length; i++) {
      jars[i] = files[i].toURI().toURL();
    }
    ClassLoader loader =
        new URLClassLoader(jars, ClassLoader.getPlatformClassLoader()) {
          @Override
          public URL[] getURLs() {
            return new URL[0];
          }
        };
    Thread.currentThread().setContextClassLoader(loader);
    loader
        .loadClass("org.apache.beam.runners.flink.FlinkJobServerDriver")
        .getMethod("main", String[].class)
        .invoke(null, (Object) Arrays.copyOfRange(args, 1, args.length));
  }
}
