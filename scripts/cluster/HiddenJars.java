import java.io.File;
import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;

/**
 * A system class loader for the folder named by the property hidden.jars.
 *
 * <p>Beam's job server uploads every jar that it can find with every job, which takes longer than
 * a small job does. The cluster has the same jars already, so this loader does not list them.
 */
public class HiddenJars extends URLClassLoader {
  public HiddenJars(ClassLoader parent) throws MalformedURLException {
    super(new URL[0], parent);
    for (File file : new File(System.getProperty("hidden.jars")).listFiles()) {
      if (file.getName().endsWith(".jar")) {
        addURL(file.toURI().toURL());
      }
    }
  }

  @Override
  public URL[] getURLs() {
    return new URL[0];
  }
}
