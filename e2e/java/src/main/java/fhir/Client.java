package fhir;

import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.rest.client.api.ServerValidationModeEnum;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.hl7.fhir.r4.model.Bundle;
import org.hl7.fhir.r4.model.Patient;

/**
 * Walks each URL with HAPI FHIR's client, by the bundle's next link, and prints the patients' ids
 * of each walk.
 *
 * <p>Usage: java fhir.Client URL...
 */
public class Client {
  public static void main(String[] urls) {
    var context = FhirContext.forR4();
    // Its first request would be for /metadata, which is not part of a walk.
    context.getRestfulClientFactory().setServerValidationMode(ServerValidationModeEnum.NEVER);
    System.out.println(Stream.of(urls).map(url -> walk(context, url)).toList());
  }

  static List<String> walk(FhirContext context, String url) {
    var client = context.newRestfulGenericClient(URI.create(url).resolve("/fhir").toString());
    var ids = new ArrayList<String>();
    Bundle page = client.search().byUrl(url).returnBundle(Bundle.class).execute();
    while (true) {
      for (var entry : page.getEntry()) {
        if (entry.getResource() instanceof Patient patient) {
          ids.add(patient.getIdPart());
        }
      }
      if (page.getLink(Bundle.LINK_NEXT) == null) {
        return ids;
      }
      page = client.loadPage().next(page).execute();
    }
  }
}
